//! Both parties in this process, with one thread each, over an emulated link.

use anyhow::{Result, anyhow};
use quotient_core::{Circuits, Compute, Link, Ots, Party, Plan, Products, Role};
use quotient_net::{Connection, Options, Threads};
use quotient_simd::Backend;
use std::time::Instant;

pub(super) const LINKS: [(&str, Link); 2] = [("LAN", Link::LAN), ("WAN", Link::WAN)];

/// The paper's protocols: products by OT, and garbled circuits.
pub(super) fn paper_plan(link: Link, ots: Option<Ots>) -> Plan {
    let mut plan = Plan::default();
    plan.link = link;
    plan.ots = ots;
    plan.products = Some(Products::Ot);
    plan.circuits = Some(Circuits::Garbled);
    plan
}

/// Runs `work` as each party. It is also told the seconds that the base OTs took.
pub(super) fn as_both<T: Send>(
    plan: Plan,
    work: impl Fn(&mut Party<'_>, f64) -> Result<T> + Sync,
) -> Result<[T; 2]> {
    let mut options = Options::default();
    options.emulate = Some(plan.link);
    let [mut first, mut second] = Connection::loopback(1, options)?;
    let play = |role: Role, connection: &mut Connection| -> Result<T> {
        let pool = Threads::new(1)?;
        pool.enter(|| {
            let compute = Compute::new(Backend::fastest().kernels(), &pool);
            let started = Instant::now();
            let mut party = Party::connect(role, plan, connection, compute, [role as u8; 32])?;
            work(&mut party, started.elapsed().as_secs_f64())
        })
    };
    std::thread::scope(|scope| {
        let second = scope.spawn(|| play(Role::Second, &mut second));
        Ok([
            play(Role::First, &mut first)?,
            second.join().map_err(|_| anyhow!("party 2 crashed"))??,
        ])
    })
}
