use super::protocol::ProtocolArgs;
use crate::{Adders, CircuitEntry, Control, Result};
use std::io::Write;
use std::path::PathBuf;

#[derive(clap::Subcommand)]
pub(super) enum CircuitArgs {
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
        protocol: ProtocolArgs,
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

impl CircuitArgs {
    pub(super) fn run(self, control: &Control) -> Result<()> {
        let mut out = std::io::stdout().lock();
        match self {
            Self::List => list(&mut out)?,
            Self::Export { name, adders, output } => {
                let bristol =
                    crate::export_circuit(&name, ADDERS[adders as usize], output.as_deref())?;
                match output {
                    Some(output) => note!("Wrote {}", output.display()),
                    None => out.write_all(bristol.to_string().as_bytes())?,
                }
            }
            Self::Eval { file, values, protocol } => {
                let bristol = crate::read_circuit(file)?;
                let protocol = protocol.options();
                for output in crate::evaluate_circuit(&bristol, &values, &protocol, control)? {
                    writeln!(out, "{output}")?;
                }
            }
        }
        Ok(())
    }
}

fn list(out: &mut impl Write) -> std::io::Result<()> {
    writeln!(out, "{:10} {:>13} {:>13} {:>13}", "", "ripple", "blocks", "shallow")?;
    writeln!(out, "{:10} {1:>13} {1:>13} {1:>13}", "circuit", "ANDs depth")?;
    let lists = ADDERS.map(crate::list_circuits);
    for (index, CircuitEntry { name, about, .. }) in lists[0].iter().enumerate() {
        let sizes = lists.each_ref().map(|entries| {
            let circuit = &entries[index].bristol.circuit;
            format!("{:7} {:5}", circuit.ands(), circuit.depth())
        });
        writeln!(out, "{name:10} {}  {about}", sizes.join(" "))?;
    }
    Ok(())
}
