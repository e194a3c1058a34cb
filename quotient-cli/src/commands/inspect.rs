use super::share::describe_rows;
use crate::files::{Content, Kind, ModelFile, ShareFile, read_identity, read_public_key};
use crate::run::agreement::{Terms, term};
use crate::schema::Schema;
use crate::text;
use anyhow::{Context, Result, bail};
use std::io::Write;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub(super) struct Inspect {
    /// A schema, share, key, checkpoint, folder of checkpoints or model
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
}

impl Inspect {
    pub(super) fn run(self) -> Result<()> {
        self.files.iter().try_for_each(|path| print(path))
    }
}

fn print(path: &Path) -> Result<()> {
    if path.is_dir() {
        let mut files =
            path.read_dir()?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
        files.retain(|file| {
            file.is_file() && file.extension().is_some_and(|extension| extension == "checkpoint")
        });
        files.sort();
        anyhow::ensure!(
            !files.is_empty(),
            "{} is a folder with no checkpoint in it",
            path.display()
        );
        return files.iter().try_for_each(|file| print(file));
    }
    let (what, facts) = describe(path)?;
    let mut out = std::io::stdout().lock();
    writeln!(out, "{}: {what}, format version 1", text::printable(&path.to_string_lossy()))?;
    Ok(facts.iter().try_for_each(|(name, value)| {
        writeln!(out, "  {}", text::printable(&format!("{name}: {value}")))
    })?)
}

fn describe(path: &Path) -> Result<(&'static str, Terms)> {
    let kind = Kind::of(path).with_context(|| format!("cannot read {}", path.display()))?;
    // A file that is damaged at its start is judged by its name, so that its reader names the fault.
    let is_named = |extension: &str| {
        kind == Kind::Other && path.extension().is_some_and(|own| own == extension)
    };
    if ShareFile::is_at(path) {
        let header = ShareFile::open(path)?.header;
        let details = match &header.content {
            Content::Rows { rows, inputs, labelled } => {
                vec![term("holds", describe_rows(&header.schema, *rows, inputs, *labelled))]
            }
            Content::Model { network, weight_bits, has_bias } => {
                model_facts(network, *weight_bits, *has_bias)
            }
            Content::Answers { rows, scores, .. } => {
                vec![term("rows", rows), term("scores", scores)]
            }
            Content::Checkpoint { step, run, .. } => {
                [vec![term("step", step)], run.clone()].concat()
            }
        };
        let facts = vec![
            term("party", header.party),
            term("pair id", &header.id),
            term("checksum", "right"),
        ];
        Ok((header.content.kind().noun(), [facts, details, schema_facts(&header.schema)].concat()))
    } else if kind == Kind::Model || is_named("safetensors") {
        let ModelFile { model, schema } = ModelFile::read(path)?;
        let facts =
            model_facts(&model.network().to_string(), model.weight_bits(), model.has_bias());
        let weights = vec![
            term("weights", model.network().weights()),
            term("weights SHA-256", text::hex(&model.weights_sha256())),
        ];
        Ok((kind.noun(), [facts, weights, schema_facts(&schema)].concat()))
    } else if kind == Kind::Onnx
        && let Some(metadata) = crate::onnx::metadata(&std::fs::read(path)?)
    {
        Ok((kind.noun(), metadata.into_iter().filter(|entry| entry.0 != "schema").collect()))
    } else if kind == Kind::SecretKey {
        super::notices::warn_if_key_is_exposed(path);
        Ok((kind.noun(), vec![term("fingerprint", read_identity(path)?.public().fingerprint())]))
    } else if kind == Kind::PublicKey {
        Ok((kind.noun(), vec![term("fingerprint", read_public_key(path)?.fingerprint())]))
    } else if kind == Kind::Schema || is_named("toml") {
        Ok((Kind::Schema.noun(), schema_facts(&Schema::read(path)?)))
    } else {
        bail!("{} is none of Quotient's files", path.display())
    }
}

fn model_facts(network: &str, weight_bits: u32, has_bias: bool) -> Terms {
    vec![term("network", network), term("weight bits", weight_bits), term("biases", has_bias)]
}

fn schema_facts(schema: &Schema) -> Terms {
    vec![
        term("schema SHA-256", schema.sha256()),
        term("inputs", text::shape(schema.shape())),
        term("classes", text::some_of(&schema.classes)),
    ]
}
