//! The serial share of a step, and the speed that it predicts for more cores than there are here.
//!
//! A party runs on one thread, but is handed its jobs as a pool of 32 would be. Each job's CPU
//! time is taken, and the jobs of each parallel region are then dealt out to imagined cores.

use crate::bench::Bench;
use crate::sample::{digits, header, row};
use anyhow::{Result, anyhow};
use quotient_core::{
    Bounds, Compute, Model, Network, Optimizer, Party, Plan, Pool, Recipe, Role, Tensor, Trainer,
};
use quotient_net::{Connection, Options};
use rustix::time::{ClockId, clock_gettime};
use std::sync::Mutex;

const CORES: [usize; 3] = [1, 8, 32];
/// What a party of 32 threads opens.
const SOCKETS: usize = 8;
const STEPS: usize = 8;

fn thread_seconds() -> f64 {
    let time = clock_gettime(ClockId::ThreadCPUTime);
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
}

/// The time of all parallel regions on each number of cores.
#[derive(Default)]
struct Imagined(Mutex<[f64; 3]>);

impl Imagined {
    fn take(&self) -> [f64; 3] {
        std::mem::take(&mut self.0.lock().expect("no job panics"))
    }
}

impl Pool for Imagined {
    fn threads(&self) -> usize {
        CORES[2]
    }

    fn run(&self, jobs: &mut [&mut (dyn FnMut() + Send)]) {
        let (mut loads, mut last) = (CORES.map(|cores| vec![0f64; cores]), thread_seconds());
        for job in jobs {
            job();
            let now = thread_seconds();
            let seconds = now - std::mem::replace(&mut last, now);
            loads
                .iter_mut()
                .filter_map(|loads| loads.iter_mut().min_by(|a, b| a.total_cmp(b)))
                .for_each(|least| *least += seconds);
        }
        let mut totals = self.0.lock().expect("no job panics");
        totals
            .iter_mut()
            .zip(loads)
            .for_each(|(total, loads)| *total += loads.into_iter().fold(0.0, f64::max));
    }
}

/// A step's serial seconds, and its parallel ones on each number of cores.
fn measure(
    role: Role,
    mut connection: Connection,
    optimizer: Optimizer,
) -> Result<(f64, [f64; 3])> {
    let (pool, network) =
        (Imagined::default(), Network::new("128FC-128FC", [28, 28, 1], Bounds::new(0, 127), 10)?);
    let compute = Compute::new(quotient_simd::Backend::fastest().kernels(), &pool);
    let party =
        &mut Party::connect(role, Plan::default(), &mut connection, compute, [role as u8; 32])?;
    let model =
        Model::initial(network.clone(), 12, true, 0).map(|_, tensor| tensor.public_share(role));
    let mut trainer = Trainer::new(model, Recipe::new(optimizer));
    let labels = Tensor::zeros([128, 1, 1, 1], network.label_bounds());
    let mut step =
        || trainer.step(party, Tensor::zeros([128, 28, 28, 1], network.input_bounds()), &labels, 0);
    step()?;
    let (_, started) = (pool.take(), thread_seconds());
    (0..STEPS).try_for_each(|_| step())?;
    let (total, parallel) = (thread_seconds() - started, pool.take());
    Ok(((total - parallel[0]) / STEPS as f64, parallel.map(|seconds| seconds / STEPS as f64)))
}

pub(crate) fn serial_share(_: &Bench) -> Result<()> {
    header(&[
        "optimizer",
        "a party's CPU time for a step",
        "serial share",
        "predicted on 8 cores",
        "predicted on 32 cores",
    ]);
    for (name, optimizer) in [("SGD", Optimizer::Sgd), ("AMSgrad", Optimizer::AmsGrad)] {
        let [first, second] = Connection::loopback(SOCKETS, Options::default())?;
        let peer = std::thread::spawn(move || measure(Role::Second, second, optimizer));
        let (serial, parallel) = measure(Role::First, first, optimizer)?;
        peer.join().map_err(|_| anyhow!("party 2 crashed"))??;
        let [one, eight, many] =
            parallel.map(|parallel| format!("{} s", digits(serial + parallel)));
        row(&[
            name.into(),
            one,
            format!("{}%", digits(100.0 * serial / (serial + parallel[0]))),
            eight,
            many,
        ]);
    }
    Ok(())
}
