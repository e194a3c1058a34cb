//! Saying what a file is.

use super::share::{absent_from, describe_rows};
use crate::files::{
    Blueprint, Content, FileKind, Header, Imported, ShareFile, Weights, exposed_key_warning,
    read_identity, read_public_key,
};
use crate::peer::consent::Record;
use crate::schema::Scale;
use crate::{Context, Control, Result, Schema, TrainedModel, text};
use std::path::{Path, PathBuf};

/// A description of one of Quotient's files, with no secret in it. Text from the file is not
/// escaped for a terminal.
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
        describe(&path, control)
    }))
}

fn checkpoints_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = folder.read_dir()?.map(|entry| Ok(entry?.path()));
    let mut files = entries.collect::<Result<Vec<_>>>()?;
    files.retain(|file| {
        file.is_file() && file.extension().is_some_and(|extension| extension == "checkpoint")
    });
    files.sort();
    ensure!(!files.is_empty(), Input, "{} is a folder with no checkpoint in it", folder.display());
    Ok(files)
}

fn describe(path: &Path, control: &Control) -> Result<Inspection> {
    let kind = FileKind::of(path).with_context(|| format!("cannot read {}", path.display()))?;
    // A file with a damaged start is judged by its name, so that its reader names the fault.
    let is_named = |extension: &str| {
        kind == FileKind::Other && path.extension().is_some_and(|own| own == extension)
    };
    let found = |kind: FileKind, version: u32, facts: Facts| {
        Ok(Inspection { path: path.into(), what: kind.noun(), version, facts })
    };
    if ShareFile::is_at(path) {
        let ShareFile { version, header, .. } = ShareFile::open(path)?;
        found(header.content.kind(), version, share_facts(&header))
    } else if kind == FileKind::Model || is_named("safetensors") {
        let file = TrainedModel::load(path)?;
        found(kind, file.version(), whole_model_facts(&file))
    } else if kind == FileKind::Onnx
        && let Some(mut metadata) = crate::onnx::metadata(&std::fs::read(path)?)
    {
        let version = metadata.iter().find(|entry| entry.0 == "version");
        let version = version.and_then(|entry| entry.1.parse().ok()).unwrap_or(1);
        metadata.retain(|entry| entry.0 != "schema");
        found(kind, version, metadata)
    } else if kind == FileKind::SecretKey {
        control.tell_all(exposed_key_warning(path));
        found(kind, 1, vec![fact("fingerprint", read_identity(path)?.public().fingerprint())])
    } else if kind == FileKind::PublicKey {
        found(kind, 1, vec![fact("fingerprint", read_public_key(path)?.fingerprint())])
    } else if kind == FileKind::Consent {
        let record = Record::read(path)?;
        let facts = record.facts().into_iter().map(|(name, value)| fact(name, value));
        found(kind, record.version, facts.collect())
    } else if kind == FileKind::Schema || is_named("toml") {
        let schema = Schema::load(path)?;
        found(FileKind::Schema, schema.version, schema_facts(&schema))
    } else {
        bail!(Input, "{} is none of Quotient's files", path.display())
    }
}

fn share_facts(header: &Header) -> Facts {
    let facts =
        vec![fact("party", header.party), fact("pair id", &header.id), fact("checksum", "right")];
    let details = match &header.content {
        Content::Rows { rows, inputs, labelled, ids } => {
            let holds = describe_rows(*rows, &absent_from(&header.schema, inputs, *labelled));
            let ids = ids.then(|| fact("IDs", "a share of their digest"));
            [fact("holds", holds)].into_iter().chain(ids).collect()
        }
        Content::Model(blueprint) => model_facts(blueprint),
        Content::Answers { rows, scores, scale, .. } => {
            [vec![fact("rows", rows), fact("scores", scores)], scale_facts(*scale)].concat()
        }
        Content::Checkpoint { step, run, tests, .. } => {
            let public =
                run.iter().filter(|it| it.salted().is_none()).map(|it| fact(it.label(), it));
            let tests = (!tests.is_empty()).then(|| fact("tests so far", tests.len()));
            [fact("step", step)].into_iter().chain(tests).chain(public).collect()
        }
    };
    [facts, details, schema_facts(&header.schema)].concat()
}

fn whole_model_facts(whole: &TrainedModel) -> Facts {
    let facts = match &whole.weights {
        Weights::Trained(model) => model_facts(&Blueprint::of_model(model)),
        Weights::Imported(Imported { model, scale }) => {
            let own = vec![
                fact("network", whole.net()),
                fact("layers of weights", model.tensors().len() / 2),
                fact("bits", model.graph().bits()),
            ];
            [own, scale_facts(*scale)].concat()
        }
    };
    let weights = vec![
        fact("weights", whole.structure().weights()),
        fact("weights SHA-256", whole.weights_sha256()),
    ];
    [facts, weights, schema_facts(&whole.schema)].concat()
}

fn model_facts(Blueprint { network, int8, weight_bits, has_bias, centred }: &Blueprint) -> Facts {
    let mut facts =
        vec![fact("network", network), fact("weight bits", weight_bits), fact("biases", has_bias)];
    if let Some(outputs) = int8 {
        facts.extend([fact("recipe", "int8"), fact("outputs", outputs.name())]);
    }
    facts.extend(centred.then(|| fact("centred", true)));
    facts
}

fn scale_facts(scale: Option<Scale>) -> Facts {
    let facts =
        |scale: Scale| vec![fact("outputs", scale.outputs.name()), fact("score unit", scale.unit)];
    scale.map_or(Vec::new(), facts)
}

fn schema_facts(schema: &Schema) -> Facts {
    let mut facts = vec![
        fact("schema SHA-256", schema.sha256()),
        fact("inputs", text::shape(schema.shape())),
        match schema.label {
            Some(number) => fact("label", number),
            None if schema.classes.is_empty() => fact("label", "none"),
            None => fact("classes", text::some_of(&schema.classes)),
        },
    ];
    facts.extend(schema.backbone.as_ref().map(|it| fact("features of", it)));
    facts
}

type Facts = Vec<(String, String)>;

fn fact(name: &str, value: impl ToString) -> (String, String) {
    (name.into(), value.to_string())
}
