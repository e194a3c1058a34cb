//! How much each part does in a second, with OTs beside those of `cryprot-ot`.

use super::{build, cargo_build, over_tokio, root, zeros};
use crate::bench::{Bench, Running};
use crate::sample::{Sample, digits, header, row};
use anyhow::Result;
use quotient_core::parts::{
    Convolve, CorrelatedOts, Less, MatrixProduct, RandomOts, Relu, Ring, Truncate,
};
use quotient_core::{Bounds, Ots, Plan, PolledParty, Role};
use std::process::Command;
use std::time::Instant;

const OTS: usize = 1 << 22;
const VALUES: usize = 1 << 18;
const BYTES: Bounds = Bounds::around_zero(127);
const WORDS: Bounds = Bounds::around_zero(i16::MAX as i64);

#[derive(Clone, Copy)]
enum Work {
    Ots { are_correlated: bool, way: Ots },
    Matrix,
    Convolution,
    Truncation,
    Comparison,
    Relu,
}

/// Each one's name, and the argument that makes `benches/cryprot` do the same.
const ALL: [(&str, Work, Option<&str>); 9] = [
    ("Random OTs", Work::Ots { are_correlated: false, way: Ots::SoftSpoken }, Some("random")),
    (
        "Correlated OTs",
        Work::Ots { are_correlated: true, way: Ots::SoftSpoken },
        Some("correlated"),
    ),
    (
        "Random OTs, silent",
        Work::Ots { are_correlated: false, way: Ots::Silent },
        Some("silent-random"),
    ),
    (
        "Correlated OTs, silent",
        Work::Ots { are_correlated: true, way: Ots::Silent },
        Some("silent-correlated"),
    ),
    ("Multiplications of bytes, in 128×784 by 784×128", Work::Matrix, None),
    ("The same, in 32 filters of 3×3 on 32 images of 32×32×16", Work::Convolution, None),
    ("Truncations of 16 bits by 8", Work::Truncation, None),
    ("Comparisons of 16 bits", Work::Comparison, None),
    ("ReLUs of 16 bits", Work::Relu, None),
];

impl Work {
    /// Does it once, and gives the count of what it has done and the seconds that it took.
    async fn once(self, party: &mut PolledParty<'_>) -> Result<(usize, f64)> {
        let role = party.role();
        let (shapes, bounds) = match self {
            Self::Matrix => ([[128, 1, 1, 784]; 2], BYTES),
            Self::Convolution => ([[32, 32, 32, 16], [32, 3, 3, 16]], BYTES),
            _ => ([[1, 1, 1, VALUES]; 2], WORDS),
        };
        let (x, y) = (
            zeros(role, Ring::Bits32, shapes[0], bounds)?,
            zeros(role, Ring::Bits32, shapes[1], bounds)?,
        );
        // Neither starts before the other is ready.
        party.perform(Relu::new(&zeros(role, Ring::Bits32, [1; 4], BYTES)?)).await?;
        let started = Instant::now();
        let count = match (self, role) {
            (Self::Ots { are_correlated: false, .. }, Role::First) => {
                party.perform(RandomOts::send(OTS)).await?.len()
            }
            (Self::Ots { are_correlated: false, .. }, _) => {
                party.perform(RandomOts::receive(OTS)).await?.len()
            }
            (Self::Ots { .. }, Role::First) => party.perform(CorrelatedOts::send(OTS)).await?.len(),
            (Self::Ots { .. }, _) => party.perform(CorrelatedOts::receive(OTS)).await?.len(),
            (Self::Matrix, _) => {
                784 * party.perform(MatrixProduct::new(&x, &y, 0)?).await?.words().len()
            }
            (Self::Convolution, _) => {
                9 * 16
                    * party
                        .perform(Convolve::new(&x, &y, [1, 1], [[1, 1]; 2], 0)?)
                        .await?
                        .words()
                        .len()
            }
            (Self::Truncation, _) => party.perform(Truncate::new(&x, 8)?).await?.words().len(),
            (Self::Comparison, _) => party.perform(Less::new(&x, &y)?).await?.words().len(),
            (Self::Relu, _) => party.perform(Relu::new(&x)).await?.words().len(),
        };
        Ok((count, started.elapsed().as_secs_f64()))
    }

    /// Millions a second, and bits for each, after a first time that sets it up.
    fn rate(self) -> Result<[f64; 2]> {
        let mut plan = Plan::default();
        if let Self::Ots { way, .. } = self {
            plan.ots = Some(way);
        }
        over_tokio(plan, async |party| {
            self.once(party).await?;
            let before = party.traffic().bytes;
            let (count, seconds) = self.once(party).await?;
            Ok([
                count as f64 / seconds / 1e6,
                (8 * (party.traffic().bytes - before)) as f64 / count as f64,
            ])
        })
    }
}

pub(crate) fn rates(bench: &Bench) -> Result<()> {
    // It chooses its instructions when it is built.
    let flags = r#"-Ctarget-cpu=native --cfg aes_backend="avx512""#;
    let place = ["--manifest-path", "benches/cryprot/Cargo.toml", "--target-dir", "target/cryprot"];
    build(cargo_build().args(place).env("RUSTFLAGS", flags))?;
    header(&["part", "millions a second", "bits each", "`cryprot-ot`, millions a second"]);
    for (name, work, argument) in ALL {
        let (mut ours, mut theirs) = (Vec::new(), Sample::default());
        for _ in 0..bench.repeats {
            ours.push(work.rate()?);
            if let Some(argument) = argument {
                let mut command = Command::new(root().join("target/cryprot/release/cryprot-rate"));
                command.args([argument, &OTS.to_string()]);
                theirs
                    .0
                    .push(OTS as f64 / Running::start(command)?.finish()?.number("seconds") / 1e6);
            }
        }
        let rate = Sample::from_iter(ours.iter().map(|it| it[0]));
        row(&[
            name.into(),
            rate.spread(""),
            digits(ours[0][1]),
            argument.map_or(String::new(), |_| theirs.spread("")),
        ]);
    }
    Ok(())
}
