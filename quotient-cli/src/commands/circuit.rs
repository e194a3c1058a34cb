use crate::files::{self, Kind};
use crate::run::{Machine, ProtocolOptions, local, secret_seed};
use crate::{misuse, text};
use anyhow::{Context, Result, ensure};
use encoding_rs_io::DecodeReaderBytes;
use quotient_core::Role;
use quotient_core::circuit::{Adders, Bristol, Planes, catalogue};
use rand_chacha::ChaCha20Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

/// A circuit is held in memory, at several times the size of its text.
const MAX_FILE_BYTES: u64 = 1 << 28;

#[derive(clap::Subcommand)]
pub(super) enum Circuit {
    /// Print Quotient's circuits, with their AND counts and depths
    List,
    /// Write one of Quotient's circuits
    #[command(after_help = "Example:\n  quotient circuit export adder -o adder.txt")]
    Export {
        /// A name from `quotient circuit list`
        name: String,

        /// How sums carry, from the fewest gates to the fewest levels
        #[arg(long, value_enum, default_value = "ripple")]
        adders: Carries,

        /// Where to write it [default: the standard output]
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// Evaluate a circuit on secret-shared inputs, between two parties on this machine
    #[command(after_help = "Example:\n  quotient circuit eval adder.txt 1234 0fff")]
    Eval {
        /// The circuit, in Bristol Fashion
        file: PathBuf,

        /// A hexadecimal number for each input, whose lowest bit goes to the first wire
        #[arg(value_name = "HEX")]
        values: Vec<String>,

        #[command(flatten)]
        protocol: ProtocolOptions,
    },
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub(super) enum Carries {
    Ripple,
    Blocks,
    Shallow,
}

/// In the order of [`Carries`].
const ADDERS: [Adders; 3] = [Adders::Ripple, Adders::Blocks, Adders::Shallow];

impl Circuit {
    pub(super) fn run(self, machine: Machine) -> Result<()> {
        match self {
            Self::List => list(),
            Self::Export { name, adders, output } => export(&name, ADDERS[adders as usize], output),
            Self::Eval { file, values, protocol } => {
                let bristol =
                    read(&file).with_context(|| format!("cannot read {}", file.display()))?;
                evaluate(machine, &bristol, &values, protocol)
            }
        }
    }
}

fn list() -> Result<()> {
    let mut out = std::io::stdout().lock();
    writeln!(out, "{:10} {:>13} {:>13} {:>13}", "", "ripple", "blocks", "shallow")?;
    writeln!(out, "{:10} {1:>13} {1:>13} {1:>13}", "circuit", "ANDs depth")?;
    let catalogues = ADDERS.map(catalogue);
    for (index, (name, about, _)) in catalogues[0].iter().enumerate() {
        let sizes = catalogues.each_ref().map(|entries| {
            let circuit = &entries[index].2.circuit;
            format!("{:7} {:5}", circuit.ands(), circuit.depth())
        });
        writeln!(out, "{name:10} {}  {about}", sizes.join(" "))?;
    }
    Ok(())
}

fn export(name: &str, adders: Adders, output: Option<PathBuf>) -> Result<()> {
    let ours = catalogue(adders);
    let (_, _, bristol) = ours.iter().find(|entry| entry.0 == name).ok_or_else(|| {
        let names = text::some_of(ours.iter().map(|entry| entry.0));
        misuse(format!("there is no circuit {name:?}: choose from {names}"))
    })?;
    let bytes = bristol.to_string().into_bytes();
    let Some(output) = output else { return Ok(std::io::stdout().write_all(&bytes)?) };
    files::check_writable(&output, Kind::Other, [])?;
    files::write(&output, Kind::Other, &bytes)?;
    note!("Wrote {}", output.display());
    Ok(())
}

fn read(path: &Path) -> Result<Bristol> {
    // PowerShell's `>` writes UTF-16, which the decoder knows by its mark.
    let mut bytes = Vec::new();
    let decoded = DecodeReaderBytes::new(std::fs::File::open(path)?);
    let len = decoded.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)? as u64;
    ensure!(len <= MAX_FILE_BYTES, "it is larger than {}", text::bytes(MAX_FILE_BYTES));
    Ok(Bristol::parse(&String::from_utf8_lossy(&bytes))?)
}

/// The `width` bits of a hexadecimal number, lowest first.
fn bits_of(value: &str, width: usize) -> Result<Vec<bool>> {
    let refuse = |why: String| misuse(format!("{:?} {why}", text::short(value)));
    let digits = value.strip_prefix("0x").or(value.strip_prefix("0X")).unwrap_or(value);
    let digits: Option<Vec<u32>> = digits.chars().rev().map(|digit| digit.to_digit(16)).collect();
    let digits = digits.filter(|digits| !digits.is_empty());
    let digits = digits.ok_or_else(|| refuse("is not a hexadecimal number".into()))?;
    let mut bits: Vec<bool> =
        digits.iter().flat_map(|digit| [1, 2, 4, 8].map(|bit| digit & bit != 0)).collect();
    if bits.iter().skip(width).any(|&bit| bit) {
        return Err(refuse(format!("does not fit an input of {}", text::count(width, "bit"))));
    }
    bits.resize(width, false);
    Ok(bits)
}

fn hex_of(bits: &[bool]) -> String {
    let digit = |bits: &[bool]| bits.iter().rfold(0, |digit, &bit| digit << 1 | u32::from(bit));
    bits.chunks(4).rev().filter_map(|bits| char::from_digit(digit(bits), 16)).collect()
}

fn evaluate(
    machine: Machine,
    Bristol { circuit, inputs, outputs }: &Bristol,
    values: &[String],
    protocol: ProtocolOptions,
) -> Result<()> {
    if values.len() != inputs.len() {
        let wanted = text::count(inputs.len(), "value");
        return Err(misuse(format!("the circuit takes {wanted}, not {}", values.len())));
    }
    let bits = values.iter().zip(inputs).map(|(value, &width)| bits_of(value, width));
    let bits = bits.collect::<Result<Vec<_>>>()?.concat();
    let mut random = ChaCha20Rng::from_seed(secret_seed()?);
    let masks = Planes::from_fn(1, bits.len(), |_, _| random.next_u32() & 1 == 1);
    let masked = Planes::from_fn(1, bits.len(), |_, wire| bits[wire] ^ masks.get(0, wire));
    let [first, second] =
        local::as_both_parties(machine, protocol.plan(), protocol.link(), |party, _| {
            let share = if party.role() == Role::First { &masks } else { &masked };
            Ok(party.run_circuit(circuit, share)?)
        })?;
    let mut bits = (0..circuit.outputs()).map(|wire| first.get(0, wire) ^ second.get(0, wire));
    for &width in outputs {
        writeln!(std::io::stdout(), "{}", hex_of(&bits.by_ref().take(width).collect::<Vec<_>>()))?;
    }
    Ok(())
}
