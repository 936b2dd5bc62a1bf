//! The four release sources. Each looks for a release and answers with a
//! [`Finding`](crate::finding::Finding).

pub(crate) mod git;
pub(crate) mod openstack;
pub(crate) mod pypi;
