//! One HTTP exchange, from a [`Request`](crate::Request) to a response whose body can be read.
//!
//! `exchange` logs in and follows redirects. Each step of that is a `hop`: one request on one
//! connection. Apart from waiting out the rate limit of a service, nothing here tries again after
//! a failure; that is up to the caller.

mod busy;
mod exchange;
mod hop;
mod reply;
mod response;
mod retry_after;
mod stall;
mod upload;

pub use self::reply::Reply;
#[cfg(fuzzing)]
pub use self::reply::next_link;
pub(crate) use self::{exchange::exchange, hop::SendOptions, response::Response};
