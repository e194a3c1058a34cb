//! A job of training: its loop, the places where it runs, its checkpoints and its delivery.

pub(crate) mod briefing;
pub(crate) mod checkpoint;
pub(crate) mod crew;
pub(crate) mod curve;
pub(crate) mod delivery;
pub(crate) mod evaluation;
pub(crate) mod holding;
pub(crate) mod local;
pub(crate) mod order;
pub(crate) mod own_holding;
pub(crate) mod pace;
pub(crate) mod recent;
pub(crate) mod reconnect;
pub(crate) mod remote;
pub(crate) mod report;
pub(crate) mod steps;
pub(crate) mod stopwatch;
pub(crate) mod watch;
pub(crate) mod workers;
