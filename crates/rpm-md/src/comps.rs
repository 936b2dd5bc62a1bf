//! Reads comps, the index that defines groups of packages such as `@core`.

use crate::{Error, tree::Element};

/// The groups and environments of one or more repositories.
#[derive(Clone, Debug, Default)]
pub struct Comps {
    groups: Vec<Definition<GroupMember>>,
    /// The members of an environment are the IDs of groups.
    environments: Vec<Definition<String>>,
}

/// A package that installing a group brings.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GroupMember {
    /// The name of the package.
    pub name: String,
    /// A package without which this one is not installed.
    pub only_with: Option<String>,
}

#[derive(Clone, Debug)]
struct Definition<Member> {
    id: String,
    name: String,
    members: Vec<Member>,
}

impl Comps {
    /// Adds the definitions of one repository. Those with the same ID add up, as they do in dnf.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Malformed`] if `xml` is broken or is another kind of document.
    pub fn add(&mut self, xml: &str) -> Result<(), Error> {
        let comps = Element::parse(xml)?;
        comps.check_name("comps")?;

        for group in comps.children_named("group") {
            let packages = group.at(&["packagelist", "packagereq"]);
            let members = packages.into_iter().filter_map(group_member).collect();
            self.groups.push(Definition::new(group, members));
        }
        for environment in comps.children_named("environment") {
            let mut groups = environment.at(&["grouplist", "groupid"]);
            let mut options = environment.at(&["optionlist", "groupid"]);
            options.retain(|option| option.attribute("default") == Some("true"));
            groups.extend(options);

            let members = groups.into_iter().map(Element::text).collect();
            self.environments
                .push(Definition::new(environment, members));
        }
        Ok(())
    }

    /// Returns what `dnf install @NAME` installs, which leaves out the optional packages.
    ///
    /// `name` is the ID or the name of a group or an environment, in any case. After a `^` it is
    /// that of an environment alone, as in kickstart files. Returns `None` if there is no such one.
    pub fn members(&self, name: &str) -> Option<Vec<GroupMember>> {
        let environment = name.strip_prefix('^');
        if environment.is_none()
            && let Some(members) = members_of(&self.groups, name)
        {
            return Some(members);
        }

        let mut members = Vec::new();
        for group in members_of(&self.environments, environment.unwrap_or(name))? {
            members.extend(members_of(&self.groups, &group).unwrap_or_default());
        }
        Some(members)
    }
}

impl<Member> Definition<Member> {
    fn new(element: &Element<'_>, members: Vec<Member>) -> Self {
        Self {
            id: element.text_of("id").unwrap_or_default(),
            name: element.text_of("name").unwrap_or_default(),
            members,
        }
    }
}

fn group_member(package: &Element<'_>) -> Option<GroupMember> {
    if package.attribute("type") == Some("optional") {
        return None;
    }
    Some(GroupMember {
        name: package.text(),
        only_with: package.attribute("requires").map(str::to_owned),
    })
}

fn members_of<Member: Clone>(all: &[Definition<Member>], name: &str) -> Option<Vec<Member>> {
    let named = all.iter().find(|definition| {
        definition.id.eq_ignore_ascii_case(name) || definition.name.eq_ignore_ascii_case(name)
    })?;

    let parts = all.iter().filter(|definition| definition.id == named.id);
    Some(parts.flat_map(|part| part.members.clone()).collect())
}
