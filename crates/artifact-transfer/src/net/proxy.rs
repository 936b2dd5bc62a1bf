//! Decides which proxy a server is reached through, by the rules of curl.
//!
//! A value that cannot be used is an error. Going to the server directly instead could be slow,
//! forbidden, or show an address that the user meant to hide.

use std::{fmt, net::IpAddr};

use artifact_types::{redact_url, url_scheme};
use http::uri::Authority;
use ipnet::IpNet;
use percent_encoding::percent_decode_str;

/// A proxy, and how to speak to it.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Proxy {
    pub(super) protocol: Protocol,
    pub(super) host: String,
    pub(super) port: u16,
    pub(super) login: Option<Login>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Protocol {
    Http,
    Https,
    Socks4(Resolver),
    Socks5(Resolver),
}

/// Who looks up the server's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Resolver {
    Client,
    Proxy,
}

#[derive(Clone, PartialEq, Eq)]
pub(super) struct Login {
    pub(super) user: String,
    pub(super) password: String,
}

/// A proxy as it was given, and where, for messages.
#[derive(Clone)]
struct Setting {
    origin: &'static str,
    value: String,
}

/// The proxy option and variables.
pub(super) struct ProxySettings {
    for_http: Option<Setting>,
    for_https: Option<Setting>,
    no_proxy: String,
}

impl ProxySettings {
    /// Fails if `option` is unusable. A variable is judged only when a request needs it, so that it
    /// does not stop work on local files.
    pub(super) fn read(
        option: Option<&str>,
        variable: impl Fn(&str) -> Option<String>,
    ) -> Result<Self, String> {
        // Lower case wins, and an empty variable counts as unset.
        let first_set = |names: &[&'static str]| {
            names.iter().find_map(|name| {
                let value = variable(name).filter(|value| !value.trim().is_empty())?;
                Some(Setting {
                    origin: name,
                    value,
                })
            })
        };
        let no_proxy = first_set(&["no_proxy", "NO_PROXY"]);
        let no_proxy = no_proxy.map(|setting| setting.value).unwrap_or_default();

        if let Some(value) = option {
            if value.trim().is_empty() {
                return Ok(Self {
                    for_http: None,
                    for_https: None,
                    no_proxy,
                });
            }
            let setting = Setting {
                origin: "the proxy",
                value: value.to_owned(),
            };
            setting.parse()?;
            return Ok(Self {
                for_http: Some(setting.clone()),
                for_https: Some(setting),
                no_proxy,
            });
        }

        // In a CGI program, any visitor can set HTTP_PROXY with a `Proxy:` header. curl never reads
        // it for that reason. Many CI systems set nothing else, so outside CGI it comes last.
        let mut http_names = vec!["http_proxy", "all_proxy", "ALL_PROXY"];
        if variable("REQUEST_METHOD").is_none() {
            http_names.push("HTTP_PROXY");
        }
        Ok(Self {
            for_http: first_set(&http_names),
            for_https: first_set(&["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"]),
            no_proxy,
        })
    }

    /// The proxy for a server, or `None` to reach it directly. `host` has no brackets.
    pub(super) fn proxy_for(&self, host: &str, is_https: bool) -> Result<Option<Proxy>, String> {
        let setting = if is_https {
            &self.for_https
        } else {
            &self.for_http
        };
        match setting {
            Some(setting) if !is_exempt(host, &self.no_proxy) => setting.parse().map(Some),
            _ => Ok(None),
        }
    }
}

impl Setting {
    fn parse(&self) -> Result<Proxy, String> {
        parse_proxy(self.value.trim()).map_err(|cause| {
            let shown = redact_url(self.value.trim());
            format!("{} {shown} is not a URL of a proxy: {cause}", self.origin)
        })
    }
}

/// Reads `[scheme://][user[:password]@]host[:port]`. A URL parser would not do: it takes the
/// backslash of `DOMAIN\user` for a slash, and cannot tell `:80` from no port.
fn parse_proxy(text: &str) -> Result<Proxy, &'static str> {
    let (scheme, rest) = match url_scheme(text) {
        Some(scheme) => (scheme, &text[scheme.len() + "://".len()..]),
        None => ("http", text),
    };
    let protocol = match scheme.to_ascii_lowercase().as_str() {
        "http" => Protocol::Http,
        "https" => Protocol::Https,
        "socks" | "socks4" => Protocol::Socks4(Resolver::Client),
        "socks4a" => Protocol::Socks4(Resolver::Proxy),
        "socks5" => Protocol::Socks5(Resolver::Client),
        "socks5h" => Protocol::Socks5(Resolver::Proxy),
        _ => return Err("expected http, https, socks4, socks4a, socks5 or socks5h"),
    };

    let (login, server) = match rest.rsplit_once('@') {
        Some((login, server)) => (Some(parse_login(login)), server),
        None => (None, rest),
    };
    let server = server.split('/').next().unwrap_or(server);
    let authority: Authority = server.parse().map_err(|_| "expected a host and a port")?;

    let has_port = authority.host().len() < server.trim_end_matches(':').len();
    let port = match authority.port_u16() {
        Some(port) => port,
        None if has_port => return Err("expected a port from 1 to 65535"),
        None if protocol == Protocol::Https => 443,
        None => 1080,
    };

    let host = authority.host().trim_matches(['[', ']']).to_owned();
    if host.is_empty() {
        return Err("expected a host and a port");
    }
    Ok(Proxy {
        protocol,
        host,
        port,
        login,
    })
}

fn parse_login(text: &str) -> Login {
    let (user, password) = text.split_once(':').unwrap_or((text, ""));
    Login {
        user: percent_decode_str(user).decode_utf8_lossy().into_owned(),
        password: percent_decode_str(password)
            .decode_utf8_lossy()
            .into_owned(),
    }
}

/// Whether the list `no_proxy` names `host`: by itself, by a domain above it, or by its network.
fn is_exempt(host: &str, no_proxy: &str) -> bool {
    let address = host.parse::<IpAddr>().ok();
    let name = host.trim_end_matches('.').to_ascii_lowercase();

    for entry in no_proxy.split([',', ' ', '\t']) {
        let is_match = match address {
            _ if entry == "*" => true,
            Some(address) => covers_address(entry, address),
            None => covers_name(entry, &name),
        };
        if is_match {
            return true;
        }
    }
    false
}

fn covers_address(entry: &str, address: IpAddr) -> bool {
    match entry.parse::<IpNet>() {
        Ok(network) => network.contains(&address),
        Err(_) => entry.trim_matches(['[', ']']).parse() == Ok(address),
    }
}

fn covers_name(entry: &str, name: &str) -> bool {
    let domain = entry.trim_matches('.').to_ascii_lowercase();
    match name.strip_suffix(&domain) {
        Some(prefix) => !domain.is_empty() && (prefix.is_empty() || prefix.ends_with('.')),
        None => false,
    }
}

/// The proxy without its login.
impl fmt::Display for Proxy {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.host.contains(':') {
            return write!(formatter, "[{}]:{}", self.host, self.port);
        }
        write!(formatter, "{}:{}", self.host, self.port)
    }
}

#[cfg(test)]
mod tests {
    use super::{Protocol, ProxySettings, Resolver, is_exempt, parse_proxy};

    /// The proxy that `http://example.com` is reached through with these variables.
    fn chosen(variables: &[(&str, &str)]) -> Result<Option<String>, String> {
        let variable = |name: &str| {
            let (_, value) = variables.iter().find(|(known, _)| *known == name)?;
            Some((*value).to_owned())
        };
        let settings = ProxySettings::read(None, variable)?;
        let proxy = settings.proxy_for("example.com", false)?;
        Ok(proxy.map(|proxy| proxy.to_string()))
    }

    #[test]
    fn lower_case_wins_and_an_empty_variable_is_unset() {
        let first = Ok(Some("a:1".to_owned()));

        assert_eq!(
            chosen(&[("http_proxy", "a:1"), ("HTTP_PROXY", "b:2")]),
            first
        );
        assert_eq!(chosen(&[("http_proxy", ""), ("all_proxy", "a:1 ")]), first);
        assert_eq!(
            chosen(&[("http_proxy", "a:1"), ("no_proxy", "x"), ("NO_PROXY", "*")]),
            first
        );
        assert_eq!(chosen(&[("https_proxy", "a:1")]), Ok(None));
    }

    #[test]
    fn a_cgi_program_ignores_the_variable_that_visitors_can_set() {
        assert_eq!(chosen(&[("HTTP_PROXY", "a:1")]), Ok(Some("a:1".to_owned())));
        assert_eq!(
            chosen(&[("HTTP_PROXY", "a:1"), ("REQUEST_METHOD", "GET")]),
            Ok(None)
        );
    }

    #[test]
    fn an_unusable_value_is_an_error_without_its_password() {
        for value in [
            "htp://me:s3/cret@proxy:1",
            "http://me:s3cret@proxy:port",
            "me:s3cret@",
        ] {
            let message = chosen(&[("http_proxy", value)]).unwrap_err();

            assert!(message.starts_with("http_proxy "), "{message}");
            assert!(
                !message.contains("s3") && !message.contains("cret"),
                "{message}"
            );
        }
    }

    #[test]
    fn logins_schemes_and_ports_are_read_as_curl_reads_them() {
        let proxy = parse_proxy("SOCKS5H://CORP\\me:p%40ss@[::1]/").unwrap();
        assert_eq!(proxy.protocol, Protocol::Socks5(Resolver::Proxy));
        assert_eq!(proxy.to_string(), "[::1]:1080");

        let login = proxy.login.unwrap();
        assert_eq!(login.user, "CORP\\me");
        assert_eq!(login.password, "p@ss");

        assert_eq!(parse_proxy("http://proxy:80").unwrap().port, 80);
        assert_eq!(parse_proxy("https://proxy").unwrap().port, 443);
    }

    #[test]
    fn no_proxy_takes_domains_addresses_and_networks() {
        let list = "Example.com, .internal 10.0.0.0/8,::1";

        for host in [
            "example.com",
            "a.example.com.",
            "internal",
            "10.2.3.4",
            "::1",
        ] {
            assert!(is_exempt(host, list), "{host}");
        }
        for host in ["notexample.com", "example.com.evil", "11.0.0.1"] {
            assert!(!is_exempt(host, list), "{host}");
        }
        assert!(is_exempt("127.0.0.1", "*"));
    }
}
