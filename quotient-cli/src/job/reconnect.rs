//! A run that outlives its sessions.

use super::crew::Seat;
use super::holding::Holding;
use super::remote::{Outcome, Remote};
use crate::peer::meeting::{INTERRUPTED, Meeting};
use crate::{Control, Error, NetError, Result};
use quotient_core::Compute;
use std::error::Error as _;
use std::time::Instant;

/// Whether another session may do better. A peer that gave any other reason has given up.
fn is_worth_retrying(error: &Error) -> bool {
    match error.source().and_then(|source| source.downcast_ref()) {
        Some(NetError::Closed | NetError::Silent(_) | NetError::Io(_)) => true,
        Some(NetError::Stopped(reason)) => reason == INTERRUPTED,
        _ => false,
    }
}

/// The end of a run whose last session failed. This party's own results stand, if it has any.
fn give_up(remote: &mut Remote, error: Error, control: &Control) -> Result<Outcome> {
    let Some(outcome) = remote.past.unconfirmed.take() else {
        return Err(remote.delivery.explain(error));
    };
    if remote.delivery.is_for_peer_alone {
        return Err(error.context("the peer may not have got the model"));
    }
    control.warn(format!("this party has finished, but the peer may not have: {}", error));
    Ok(outcome)
}

/// Meets the peer and trains, in as many sessions as that takes if the run is to reconnect.
pub(crate) fn train(
    meeting: &Meeting<'_>,
    prepared: Result<(Remote, impl Holding)>,
    compute: Compute<'_>,
    control: &Control,
) -> Result<Outcome> {
    let prepared = prepared.and_then(|(mut remote, holding)| {
        if let Some(cluster) = &meeting.peer.cluster {
            remote.cores = cluster.least(remote.cores)?;
            remote.cluster = Some(cluster.clone());
        }
        Ok((remote, holding))
    });
    let ((mut remote, mut holding), mut connection) = meeting.begin(prepared)?;
    // The wait counts from the first loss since the last step, so sessions that get nowhere end too.
    let mut first_loss = None;
    loop {
        let seat = Seat { role: remote.role, connection: &mut connection, compute };
        let error = match remote.session(&mut holding, seat, control) {
            Ok(outcome) => return Ok(outcome),
            Err(error) => error,
        };
        let steps = remote.past.spent.steps;
        first_loss.take_if(|&mut (then, _)| then < steps);
        let (_, lost) = first_loss.get_or_insert((steps, Instant::now()));
        let left = meeting.peer.wait.checked_sub(lost.elapsed());
        let Some(left) = left.filter(|_| remote.reconnects && is_worth_retrying(&error)) else {
            return give_up(&mut remote, meeting.stop(connection, error), control);
        };
        // The connection ends with no reason given, since a reason would make the peer give up.
        drop(connection);
        control.warn(format!("{error}; reconnecting"));
        if remote.past.unconfirmed.is_some() {
            control.note("This party has finished, and waits only in case the peer has not.");
        }
        connection = match meeting.meet(left, true) {
            Ok(connection) => connection,
            Err(why) => return give_up(&mut remote, why, control),
        };
    }
}
