//! Runs the release build of `quotient`, and prints what it measures as Markdown tables.

mod against;
mod bench;
mod cores;
mod deep;
mod embedding;
mod estimates;
mod frames;
mod imported;
mod learning;
mod link;
mod models;
mod networks;
mod owners;
mod paper;
mod plot;
mod prediction;
mod python;
mod sample;
mod scaling;
mod servers;
mod spu;
mod steps;
mod tables;
mod wan;
mod workers;

use anyhow::Result;
use bench::Bench;
use clap::Parser;
use std::path::PathBuf;

// As in the command, since `cores` runs the protocol in this process.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[derive(Parser)]
struct Arguments {
    /// The sections to run [default: all]
    sections: Vec<String>,

    /// How many times to take each measurement
    #[arg(long, default_value_t = 3)]
    repeats: usize,

    /// A Python that has SPU [default: one installed into target/spu-env when first needed]
    #[arg(long, value_name = "PYTHON")]
    spu: Option<PathBuf>,

    /// Where the sections draw their charts, such as docs/plots
    #[arg(long, value_name = "FOLDER")]
    plots: Option<PathBuf>,

    /// Another `quotient` binary, such as a release's, which `against` compares with
    #[arg(long, value_name = "BINARY")]
    against: Option<PathBuf>,

    /// A `quotient` binary that has the feature `mpi`, for `workers`
    #[arg(long, value_name = "BINARY")]
    mpi: Option<PathBuf>,

    /// The links of `against`. `lenet` and `deep` add steps of those networks, which take long
    #[arg(long, value_delimiter = ',', default_value = "loopback,lan,wan")]
    links: Vec<String>,

    #[command(flatten)]
    real_link: link::RealLink,
}

type Section = fn(&Bench) -> Result<()>;

const SECTIONS: &[(&str, Section)] = &[
    ("deep", deep::steps),
    ("deep-spu", deep::beside_spu),
    ("steps", steps::beside_spu),
    ("wan", wan::beside_its_bytes),
    ("link", link::measured_beside_true),
    ("scaling", scaling::tenfold),
    ("estimates", estimates::beside_runs),
    ("cores", cores::predicted),
    ("cores-large", cores::predicted_for_a_large_batch),
    ("cores-check", cores::beside_runs),
    ("cores-real", cores::measured),
    ("workers", workers::beside_one),
    ("lenet", networks::lenet_beside_dense),
    ("prediction", prediction::beside_spu),
    ("import", imported::beside_onnx_runtime),
    ("import-spu", imported::beside_spu),
    ("backbone", imported::backbone),
    ("embedding", embedding::beside_the_command),
    ("parts", embedding::rates),
    ("servers", servers::beside_one_process),
    ("owners", owners::beside_shares),
    ("matching", owners::beside_the_curve),
    ("tables", tables::reading),
    ("python", frames::beside_the_command),
    ("models", models::beside_scikit_learn),
    ("against", against::side_by_side),
    ("paper-products", paper::products::beside_paper),
    ("paper-plain-ot", paper::plain_ot::beside_cot),
    ("paper-layers", paper::layers::breakdown),
    ("paper-networks", paper::networks::beside_paper),
    ("paper-curves", learning::claims::compare_variants),
    ("paper-accuracy", learning::accuracy::beside_paper),
    ("motion-sense", learning::accuracy::motion_sense),
];

/// As `train` does.
fn keep_memory_between_steps() {
    const PURGE_DELAY: libmimalloc_sys::mi_option_t = 15;
    // SAFETY: it takes two integers, the first of them an option's number, and no other thread runs.
    unsafe { libmimalloc_sys::mi_option_set_default(PURGE_DELAY, 60_000) };
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    keep_memory_between_steps();
    let names: Vec<&str> = SECTIONS.iter().map(|section| section.0).collect();
    for section in &arguments.sections {
        anyhow::ensure!(names.contains(&section.as_str()), "the sections are {}", names.join(", "));
    }
    let bench = Bench::new(&arguments)?;
    for (name, section) in SECTIONS {
        if arguments.sections.is_empty() || arguments.sections.iter().any(|wanted| wanted == name) {
            println!("\n<!-- {name} -->");
            section(&bench)?;
        }
    }
    Ok(())
}
