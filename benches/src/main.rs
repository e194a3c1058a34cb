//! Runs the release build of `quotient`, and prints what it measures as Markdown tables.

mod bench;
mod networks;
mod prediction;
mod sample;
mod servers;
mod steps;
mod tables;

use anyhow::Result;
use bench::Bench;
use clap::Parser;

#[derive(Parser)]
struct Arguments {
    /// The sections to run [default: all]
    sections: Vec<String>,

    /// How many times to take each measurement
    #[arg(long, default_value_t = 3)]
    repeats: usize,

    /// A command that times SPU and prints `steady_wall_s` in JSON
    #[arg(long)]
    spu: String,
}

type Section = fn(&Bench) -> Result<()>;

const SECTIONS: &[(&str, Section)] = &[
    ("steps", steps::beside_spu),
    ("lenet", networks::lenet_beside_dense),
    ("prediction", prediction::beside_spu),
    ("servers", servers::beside_one_process),
    ("tables", tables::reading),
];

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    let names: Vec<&str> = SECTIONS.iter().map(|section| section.0).collect();
    for section in &arguments.sections {
        anyhow::ensure!(names.contains(&section.as_str()), "the sections are {}", names.join(", "));
    }
    let bench = Bench::new(arguments.repeats.max(1), arguments.spu)?;
    for (name, section) in SECTIONS {
        if arguments.sections.is_empty() || arguments.sections.iter().any(|wanted| wanted == name) {
            println!("\n<!-- {name} -->");
            section(&bench)?;
        }
    }
    Ok(())
}
