//! Saying what a file is.

use super::share::{absent_from, describe_rows};
use crate::files::{
    Content, FileKind, OWN_ROWS, ShareFile, exposed_key_warning, read_identity, read_public_key,
};
use crate::run::agreement::{Terms, term};
use crate::schema::{Outputs, Scale};
use crate::{Control, Result, Schema, TrainedModel, text};
use anyhow::{Context, bail, ensure};
use std::path::{Path, PathBuf};

/// What one of Quotient's files is, with no secret in it. Its texts are as the file has them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Inspection {
    /// The file.
    pub path: PathBuf,
    /// What it is, such as `a share of rows`.
    pub what: &'static str,
    /// The version of its format.
    pub version: u32,
    /// Names and values, such as `party` and `1`.
    pub facts: Vec<(String, String)>,
}

/// Checks and describes the file at `path`, or each checkpoint in that folder in turn.
pub fn inspect<'a>(
    path: &Path,
    control: &'a Control,
) -> Result<impl Iterator<Item = Result<Inspection>> + use<'a>> {
    let files = if path.is_dir() { checkpoints_in(path)? } else { vec![path.into()] };
    Ok(files.into_iter().map(|path| {
        control.cancel.check()?;
        let (what, version, facts) = describe(&path, control)?;
        Ok(Inspection { path, what, version, facts })
    }))
}

fn checkpoints_in(folder: &Path) -> anyhow::Result<Vec<PathBuf>> {
    let entries = folder.read_dir()?.map(|entry| Ok(entry?.path()));
    let mut files = entries.collect::<anyhow::Result<Vec<_>>>()?;
    files.retain(|file| {
        file.is_file() && file.extension().is_some_and(|extension| extension == "checkpoint")
    });
    files.sort();
    ensure!(!files.is_empty(), "{} is a folder with no checkpoint in it", folder.display());
    Ok(files)
}

/// What the file is, its version, and the facts about it.
fn describe(path: &Path, control: &Control) -> anyhow::Result<(&'static str, u32, Terms)> {
    let kind = FileKind::of(path).with_context(|| format!("cannot read {}", path.display()))?;
    // A file with a damaged start is judged by its name, so that its reader names the fault.
    let is_named = |extension: &str| {
        kind == FileKind::Other && path.extension().is_some_and(|own| own == extension)
    };
    if ShareFile::is_at(path) {
        let header = ShareFile::open(path)?.header;
        let details = match &header.content {
            Content::Rows { rows, inputs, labelled, ids } => {
                let holds = describe_rows(*rows, &absent_from(&header.schema, inputs, *labelled));
                let ids = ids.then(|| term("IDs", "a share of their digest"));
                [term("holds", holds)].into_iter().chain(ids).collect()
            }
            Content::Model { network, int8, weight_bits, has_bias } => {
                model_facts(network, *int8, *weight_bits, *has_bias)
            }
            Content::Answers { rows, scores, scale, .. } => {
                [vec![term("rows", rows), term("scores", scores)], scale_facts(*scale)].concat()
            }
            Content::Checkpoint { step, run, .. } => {
                let public = run.iter().filter(|term| term.0 != OWN_ROWS).cloned();
                [term("step", step)].into_iter().chain(public).collect()
            }
        };
        let facts = vec![
            term("party", header.party),
            term("pair id", &header.id),
            term("checksum", "right"),
        ];
        Ok((
            header.content.kind().noun(),
            header.version(),
            [facts, details, schema_facts(&header.schema)].concat(),
        ))
    } else if kind == FileKind::Model || is_named("safetensors") {
        let file = TrainedModel::load(path)?;
        let TrainedModel { model, schema } = &file;
        let int8 = Outputs::if_int8(model.network());
        let facts =
            model_facts(&model.network().to_string(), int8, model.weight_bits(), model.has_bias());
        let weights = vec![
            term("weights", model.network().weights()),
            term("weights SHA-256", text::hex(&model.weights_sha256())),
        ];
        Ok((kind.noun(), file.version(), [facts, weights, schema_facts(schema)].concat()))
    } else if kind == FileKind::Onnx
        && let Some(metadata) = crate::onnx::metadata(&std::fs::read(path)?)
    {
        let version = metadata.iter().find(|entry| entry.0 == "version");
        let version = version.and_then(|entry| entry.1.parse().ok()).unwrap_or(1);
        Ok((
            kind.noun(),
            version,
            metadata.into_iter().filter(|entry| entry.0 != "schema").collect(),
        ))
    } else if kind == FileKind::SecretKey {
        control.tell_all(exposed_key_warning(path));
        Ok((kind.noun(), 1, vec![term("fingerprint", read_identity(path)?.public().fingerprint())]))
    } else if kind == FileKind::PublicKey {
        Ok((kind.noun(), 1, vec![term("fingerprint", read_public_key(path)?.fingerprint())]))
    } else if kind == FileKind::Schema || is_named("toml") {
        let schema = Schema::load(path)?;
        Ok((FileKind::Schema.noun(), schema.version, schema_facts(&schema)))
    } else {
        bail!("{} is none of Quotient's files", path.display())
    }
}

fn model_facts(network: &str, int8: Option<Outputs>, weight_bits: u32, has_bias: bool) -> Terms {
    let mut facts =
        vec![term("network", network), term("weight bits", weight_bits), term("biases", has_bias)];
    if let Some(outputs) = int8 {
        facts.extend([term("recipe", "int8"), term("outputs", outputs.name())]);
    }
    facts
}

fn scale_facts(scale: Option<Scale>) -> Terms {
    let facts =
        |scale: Scale| vec![term("outputs", scale.outputs.name()), term("score unit", scale.unit)];
    scale.map_or(Vec::new(), facts)
}

fn schema_facts(schema: &Schema) -> Terms {
    vec![
        term("schema SHA-256", schema.sha256()),
        term("inputs", text::shape(schema.shape())),
        match schema.label {
            Some(number) => term("label", number),
            None if schema.classes.is_empty() => term("label", "none"),
            None => term("classes", text::some_of(&schema.classes)),
        },
    ]
}
