//! How a party's processes get from their start to their first step. They confer three times: on
//! their cores, on the run, and on their connections.

use super::briefing::{Briefing, Written};
use crate::Result;
use crate::peer::cluster::Cluster;
use crate::peer::contact::{joint_id, swap_bytes};
use quotient_net::Connection;
#[cfg(feature = "cli")]
use {
    super::crew::Seat, crate::Control, crate::peer::agreement::greet, crate::peer::contact::swap,
    crate::peer::meeting::Meeting,
};

/// The run, and an id of it that both parties' leaders have.
type Orders = Option<(Written, String)>;

/// The leader's side of the second conference.
pub(super) fn brief(cluster: &Cluster, briefing: &Briefing, peer: &mut Connection) -> Result<()> {
    let id = joint_id(|own| swap_bytes(peer, own.into(), own.len()))?;
    cluster.confer::<Orders>(Some((briefing.written(), id))).map(drop)
}

/// All that a process does that is not worker 0.
#[cfg(feature = "cli")]
pub(crate) fn follow(cluster: &Cluster, meeting: &Meeting<'_>, control: &Control) -> Result<()> {
    meeting.take_port()?;
    cluster.least(control.cores_of_each(1)?)?;
    let orders = cluster.confer::<Orders>(None)?.swap_remove(0);
    let (written, id) = orders.ok_or_else(|| error!(Usage, "worker 0 has no run to share"))?;
    let briefing = &written.read()?;
    let role = briefing.role;
    // The leaders have met, so the peer is there, and is worth no long wait.
    let mut connection = meeting.meet(meeting.peer.timeout, false)?;
    let outcome = control.run(1, |compute| {
        greet(&mut connection, "train as a worker", role)?;
        let own = (id, cluster.machines().worker());
        ensure!(
            swap(&mut connection, &own, 128)? == own,
            Disagreement,
            "what answers is another worker, or a worker of another run: check the hosts and the port"
        );
        let seat = Seat { role, connection: &mut connection, compute };
        seat.run(briefing, Some(cluster), |party, crew| {
            crew.map_or(Ok(()), |crew| crew.follow(party, briefing))
        })
    });
    outcome.map_err(|error| meeting.stop(connection, error))
}
