//! Tests of the library's API, above all of the variant that each failure gives.

mod cancellation;
mod convert;
mod describe;
mod diff;
mod kinds;
mod localize;
mod open;
mod publish;
mod workspace;
