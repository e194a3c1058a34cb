//! Private prediction: the model's owner is party 1, and the client with the rows is party 2.

mod client;
mod memory;
mod offer;
mod query;
mod server;

pub(crate) use client::Client;
pub(crate) use query::Query;
pub(crate) use server::{Policy, Service};
