//! The core as another stack uses it: a step through each interface, and the rate of each part.

mod rates;

mod socket;

pub(crate) use rates::rates;

use crate::bench::{Bench, Running};
use crate::networks::DENSE;
use crate::sample::{Sample, digits, header, megabytes, row};
use anyhow::{Result, anyhow, ensure};
use quotient_core::parts::{Ring, Shares, Step};
use quotient_core::{
    Bounds, Compute, Model, Network, Optimizer, Plan, PolledParty, Random, Recipe, Role, Shape,
    Trainer,
};
use quotient_simd::Backend;
use socket::Socket;
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

const STEPS: usize = 16;

fn root() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
}

fn build(command: &mut Command) -> Result<()> {
    ensure!(command.current_dir(root()).status()?.success(), "{command:?} failed");
    Ok(())
}

fn cargo_build() -> Command {
    let mut command = Command::new(std::env::var("CARGO").unwrap_or("cargo".into()));
    command.args(["build", "--release", "--locked"]);
    command
}

/// Runs `work` as each party, on a thread and a tokio runtime of its own, and gives party 1's result.
fn over_tokio<T: Send>(
    plan: Plan,
    work: impl AsyncFn(&mut PolledParty<'_>) -> Result<T> + Sync,
) -> Result<T> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let (second, first) = (TcpStream::connect(listener.local_addr()?)?, listener.accept()?.0);
    let play = |role: Role, socket: TcpStream| {
        socket.set_nodelay(true).and(socket.set_nonblocking(true))?;
        tokio::runtime::Builder::new_current_thread().enable_io().build()?.block_on(async {
            let (socket, compute) = (
                Socket(tokio::net::TcpStream::from_std(socket)?),
                Compute::serial(Backend::fastest().kernels()),
            );
            work(&mut PolledParty::connect(role, plan, socket, compute, [role as u8; 32]).await?)
                .await
        })
    };
    std::thread::scope(|scope| {
        let second = scope.spawn(|| play(Role::Second, second));
        let first = play(Role::First, first);
        second.join().map_err(|_| anyhow!("party 2 crashed"))?.and(first)
    })
}

/// Shares of values within `bounds`, whose two halves cancel, since cost does not depend on the values.
fn zeros(role: Role, ring: Ring, shape: Shape, bounds: Bounds) -> Result<Shares> {
    let [first, second] = Shares::split(
        ring,
        &quotient_core::Tensor::zeros(shape, bounds),
        &mut Random::new([1; 32]),
    )?;
    Ok(if role == Role::First { first } else { second })
}

/// The seconds and the bytes of a step.
fn polled_step(optimizer: Optimizer) -> Result<[f64; 2]> {
    let network = Network::new(DENSE, [28, 28, 1], Bounds::new(0, 127), 10)?;
    over_tokio(Plan::default(), async |party| {
        let role = party.role();
        let rows = zeros(role, Ring::Bits64, [128, 28, 28, 1], network.input_bounds())?;
        let labels = zeros(role, Ring::Bits64, [128, 1, 1, 1], network.label_bounds())?;
        let model = Model::initial(network.clone(), 12, true, 0).map(|_, it| it.public_share(role));
        let mut trainer = Trainer::new(model, Recipe::new(optimizer));
        let (started, before) = (Instant::now(), party.traffic().bytes);
        for _ in 0..STEPS {
            party.perform(Step::new(&mut trainer, &rows, &labels, 0)?).await?;
        }
        Ok([started.elapsed().as_secs_f64(), (party.traffic().bytes - before) as f64]
            .map(|it| it / STEPS as f64))
    })
}

fn cpp_program(bench: &Bench) -> Result<PathBuf> {
    build(cargo_build().args(["--package", "quotient-c"]))?;
    let (library, program) =
        (std::env::current_exe()?.with_file_name("../release/libquotient_c.a"), bench.path("step"));
    let flags = ["-std=c++17", "-O2", "-Iquotient-net/c/include", "benches/cpp/step.cpp"];
    build(Command::new("c++").args(flags).arg(library).arg("-o").arg(&program))?;
    Ok(program)
}

pub(crate) fn beside_the_command(bench: &Bench) -> Result<()> {
    let program = cpp_program(bench)?;
    let train = format!(
        "{} --net {DENSE} --steps {STEPS} --threads 1",
        bench.training(12_800, &[28, 28], 10)?
    );
    header(&["optimizer", "through", "a step", "against the command", "traffic"]);
    for (name, optimizer) in [("sgd", Optimizer::Sgd), ("amsgrad", Optimizer::AmsGrad)] {
        let mut runs: [Vec<[f64; 2]>; 3] = Default::default();
        for _ in 0..bench.repeats {
            let of = |outcome: crate::bench::Outcome| {
                ["train_seconds", "bytes"].map(|key| outcome.per_step(key))
            };
            runs[0].push(of(bench.run(&format!("{train} --optimizer {name}"))?));
            runs[1].push(polled_step(optimizer)?);
            let mut command = Command::new(&program);
            command.args([name, &STEPS.to_string()]);
            runs[2].push(of(Running::start(command)?.finish()?));
        }
        let times = runs.each_ref().map(|runs| Sample::from_iter(runs.iter().map(|it| it[0])));
        for ((way, time), runs) in ["the command", "tokio", "C++"].iter().zip(&times).zip(&runs) {
            row(&[
                name.into(),
                way.to_string(),
                time.seconds(),
                digits(time.median() / times[0].median()),
                megabytes(runs[0][1]),
            ]);
        }
    }
    Ok(())
}
