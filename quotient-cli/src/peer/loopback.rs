//! Both parties on this machine.

use crate::base::machine::secret_seed;
use crate::{Context, Control, Result};
use quotient_core::{Compute, Link, Party, Plan, Role};
use quotient_net::{Connection, Options};
use std::time::Instant;

pub(crate) const BOTH_ARE_HERE: &str = "Both parties are running on this machine: the protocol is \
    real, but the data is no secret from it.";

/// Runs `work` for both roles, over loopback TCP, each with its own threads.
pub(crate) fn on_both_ends<T: Send>(
    control: &Control,
    emulate: Option<Link>,
    work: impl Fn(Role, &mut Connection, Compute<'_>) -> Result<T> + Sync,
) -> Result<[T; 2]> {
    let mut options = Options::default();
    options.emulate = emulate;
    let sockets = Options::sockets_for_threads(control.cores_of_each(2)?);
    let [first, second] =
        control.endpoint(options).loopback(sockets).context("cannot connect over loopback")?;
    let play = |role: Role, mut connection: Connection| {
        let outcome = control.run(2, |compute| work(role, &mut connection, compute));
        outcome.inspect_err(|error| connection.stop(&error.to_string()))
    };
    std::thread::scope(|scope| {
        let second = scope.spawn(|| play(Role::Second, second));
        Ok([play(Role::First, first)?, second.join().map_err(|_| error!(Io, "party 2 crashed"))??])
    })
}

/// Runs `work` as both parties of a session, each with its own secrets. It is also told how long
/// the set-up took.
pub(crate) fn as_both_parties<T: Send>(
    control: &Control,
    plan: Plan,
    emulate: Option<Link>,
    work: impl Fn(&mut Party<'_>, f64) -> Result<T> + Sync,
) -> Result<[T; 2]> {
    let started = Instant::now();
    on_both_ends(control, emulate, |role, connection, compute| {
        let mut party = Party::connect(role, plan, connection, compute, secret_seed()?)?;
        work(&mut party, started.elapsed().as_secs_f64())
    })
}
