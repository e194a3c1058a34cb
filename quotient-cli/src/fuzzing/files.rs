//! Reading files.

use super::{MODEL, share_file};
use crate::Named;
use crate::data::{Examples, Holdout, Labelled, Reading, Shares};
use crate::files::{Content, Header, TrainedModel};
use crate::importing::{Budget, Conversion, RowWishes};
use crate::onnx::OnnxFile;
use crate::read::Source;
use crate::schema::{Outputs, Part, Schema, Wishes, merge};
use crate::{Control, Result, RevealOptions, Revealed, Rows, join_pair};
use quotient_core::{Bounds, Kind, Tensor};
use sha2::{Digest, Sha256};

fn ends<K: Kind>(examples: &impl Examples<K>) -> [Tensor<K>; 2] {
    examples.batch(&[0, examples.len() - 1]).expect("an unchanged file")
}

/// Other crates' decoders may panic on a damaged file, which the readers turn into an error.
pub fn allow_caught_panics() {
    crate::read::hide_caught_panics();
}

/// Goes through a file, as the command does, so that reading from the disk is covered too.
fn source(name: &str, bytes: &[u8]) -> Result<Source> {
    let path = std::env::temp_dir().join(format!("quotient-{}-{name}", std::process::id()));
    std::fs::write(&path, bytes).expect("a temporary file");
    let source = Source::open(&path);
    std::fs::remove_file(path).ok();
    source
}

/// Infers a schema and encodes the rows. The low bits of `options` turn on `--holdout`, `--label`,
/// `--ignore`, `--shape`, the file as its own labels, `--regression`, `--numeric`, and
/// `--categorical` with `--pool-rare`.
pub fn data(options: u8, bytes: &[u8]) -> Result<()> {
    let is_on = |bit: u8| options >> bit & 1 == 1;
    let open = || -> Result<Labelled> {
        let data = source("data", bytes)?;
        let labels = match &data {
            _ if is_on(4) => Some(source("labels", bytes)?),
            Source::Table(_) => None,
            Source::Array(_) if bytes.starts_with(b"PK") => None,
            Source::Array(array) => {
                let lines = b"0\n1\n".iter().cycle().take(2 * array.rows());
                Some(source("labels", &lines.copied().collect::<Vec<_>>())?)
            }
        };
        Ok(Labelled { data, labels })
    };
    // A single picture has one class, so it would never get as far as being decoded.
    open()?.data.fit_to(is_on(3).then_some([2, 2, 1]))?;
    let surveyed = open()?.survey(Reading {
        schema: None,
        regression: is_on(5),
        holdout: is_on(0).then_some(Holdout { fraction: 0.3, seed: 0, is_stratified: true }),
        label: is_on(1).then_some("1"),
        wishes: Wishes {
            ignore: &["2".to_owned()][..usize::from(is_on(2))],
            numeric: &["1".to_owned()][..usize::from(is_on(6))],
            categorical: &["2".to_owned()][..usize::from(is_on(7))],
            pool_rare: is_on(7).then_some(2),
            bins: is_on(6).then_some(3),
            wide: is_on(2),
            ..Wishes::default()
        },
        shape: is_on(3).then_some([2, 2, 1]),
    })?;
    let schema = surveyed.schema.clone();
    check_schema(&schema);
    let (training, held) = surveyed.encode(&schema, &mut Vec::new())?;
    for set in
        [training, open()?.test_set(&schema, "--labels", &mut Vec::new())?].iter().chain(&held)
    {
        let [rows, labels] = ends(set);
        let is_label = |&word: &i32| labels.bounds().contains(word.into());
        assert!(schema.label.is_none() || labels.words().iter().all(is_label));
        assert!(rows.words().iter().all(|&word| rows.bounds().contains(word.into())));
    }
    Ok(())
}

/// As [`data`], where the `bytes` follow enough lines of JSON, LIBSVM or `name:value` to be read as
/// such, or are in a zip archive, or are a folder's two Parquet files.
pub fn wrapped(wrapping: u8, options: u8, bytes: &[u8]) -> Result<()> {
    const LINES: [&str; 3] =
        ["{\"a\": 1, \"b\": 0}\n{\"b\": 1}\n", "0 1:1\n1 2:0.5\n", "a:1\tb:0\na:2\tb:1\n"];
    match usize::from(wrapping) % (LINES.len() + 2) {
        syntax @ 0..3 => data(options, &[LINES[syntax].repeat(10).as_bytes(), bytes].concat()),
        3 => {
            let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
            archive
                .start_file("rows.csv", zip::write::SimpleFileOptions::default())
                .expect("room in memory");
            std::io::Write::write_all(&mut archive, bytes)?;
            data(options, &archive.finish().expect("room in memory").into_inner())
        }
        _ => {
            let folder =
                std::env::temp_dir().join(format!("quotient-{}-parts", std::process::id()));
            for (key, part) in ["ward=a%2F", "ward=b"]
                .into_iter()
                .zip([bytes, &bytes[usize::from(options).min(bytes.len())..]])
            {
                std::fs::create_dir_all(folder.join(key))?;
                std::fs::write(folder.join(key).join("0.parquet"), part)?;
            }
            let surveyed = Source::open(&folder)
                .and_then(|data| Labelled { data, labels: None }.survey(Reading::default()));
            std::fs::remove_dir_all(folder)?;
            surveyed.map(|it| check_schema(&it.schema))
        }
    }
}

/// A schema that was accepted must survive both of its formats.
fn check_schema(schema: &Schema) {
    let toml = schema.to_toml().and_then(|text| Schema::from_toml(&text));
    for again in [toml.map_err(Into::into), Schema::from_json(&schema.to_json())] {
        assert_eq!(&again.expect("what we write can be read"), schema);
    }
    for int8 in Outputs::NAMES.iter().map(|entry| Some(entry.1)).chain([None]) {
        schema.network("2FC", int8).ok();
    }
}

/// Reads a schema file, and merges it with another.
pub fn schema_toml(text: &str) {
    let Ok(schema) = Schema::from_toml(text).and_then(Schema::checked_as_part) else { return };
    let parts = [&schema, &MODEL.schema].map(|schema| Part { name: "part", schema });
    merge(&parts).iter().chain([&schema]).filter(|it| it.lack().is_none()).for_each(check_schema);
}

/// Reads a schema as models and servers give it.
pub fn schema_json(text: &str) {
    Schema::from_json(text).iter().for_each(check_schema);
}

/// Reads a checkpoint folder's record of consent.
pub fn consent(bytes: &[u8]) {
    crate::peer::consent::Record::parse(bytes).iter().for_each(|record| drop(record.facts()));
}

/// The file with its header's length, its schema's hash and its checksum made right, none of
/// which a fuzzer could guess.
pub fn mended(bytes: &[u8]) -> Option<Vec<u8>> {
    rewritten(bytes, |_| ())
}

/// The same for a checkpoint, which then claims to be of this `step`.
pub fn with_step(bytes: &[u8], step: u64) -> Option<Vec<u8>> {
    rewritten(bytes, |header| {
        if let Content::Checkpoint { step: own, .. } = &mut header.content {
            *own = step;
        }
    })
}

/// The step and the pair's id of a sound checkpoint.
pub fn checkpoint_name(bytes: &[u8]) -> Option<(u64, String)> {
    let Header { content, id, .. } = share_file(bytes).ok()?.header;
    if let Content::Checkpoint { step, .. } = content { Some((step, id)) } else { None }
}

fn rewritten(bytes: &[u8], edit: impl FnOnce(&mut Header)) -> Option<Vec<u8>> {
    let (start, rest) = bytes.split_last_chunk::<32>()?.0.split_first_chunk::<16>()?;
    let mut values = serde_json::Deserializer::from_slice(rest).into_iter::<Header>();
    let mut header = values.next()?.ok()?;
    edit(&mut header);
    header.schema_sha256 = header.schema.sha256();
    let json = serde_json::to_vec(&header).ok()?;
    let len = (json.len() as u32).to_le_bytes();
    let mut file = [&start[..12], &len, &json, &rest[values.byte_offset()..]].concat();
    file.extend(Sha256::digest(&file));
    Some(file)
}

/// Reads a share or a checkpoint.
pub fn share(bytes: &[u8]) -> Result<()> {
    let mended = mended(bytes);
    let bytes = mended.as_deref().unwrap_or(bytes);
    let file = share_file(bytes)?;
    match &file.header.content {
        Content::Rows { labelled, .. } => {
            let labelled = *labelled;
            ends(&Shares::new(vec![file], labelled)?);
        }
        Content::Model(_) => drop(file.model()?),
        Content::Answers { .. } => answers(bytes, file.payload_bytes())?,
        Content::Checkpoint { .. } => {
            let words = ([1, 1, 1, file.payload_bytes() / 2], Bounds::new(0, 1 << 14));
            file.tensors(vec![words])?.try_for_each(|tensor| tensor.map(drop))?;
        }
    }
    Ok(())
}

/// Joins a sound share of answers with one of zeros, which gives its own words.
fn answers(bytes: &[u8], payload_bytes: usize) -> Result<()> {
    let mut zeros = bytes[..bytes.len() - 32].to_vec();
    zeros.iter_mut().rev().take(payload_bytes).for_each(|byte| *byte = 0);
    zeros.extend(Sha256::digest(&zeros));
    for (probabilities, threshold) in [(false, None), (true, None), (false, Some(0.3))] {
        let options = RevealOptions { probabilities, threshold, output: None };
        let pair = [share_file(bytes)?, share_file(&zeros)?];
        let Revealed::Answers(batches) = join_pair(pair, &options)? else { break };
        for batch in batches {
            let batch = batch?;
            let floats = batch.numbers().or(batch.probabilities()).unwrap_or_default();
            assert!(floats.iter().all(|float| float.is_finite()));
            assert_eq!(batch.predictions().count(), batch.classes().len());
        }
    }
    Ok(())
}

/// Reads a model and exports it.
pub fn model(bytes: &[u8]) -> Result<()> {
    let exported = crate::onnx::export(&TrainedModel::parse(bytes)?)?;
    assert!(crate::onnx::metadata(&exported).is_some());
    Ok(())
}

/// Reads the metadata of an exported model.
pub fn onnx(bytes: &[u8]) {
    crate::onnx::metadata(bytes);
}

/// Imports a small ONNX model, on a few rows of as many numbers as it takes.
pub fn import(bytes: &[u8]) -> Result<()> {
    let (file, control) = (&OnnxFile::parse(bytes.to_vec().into())?, &mut Control::default());
    control.threads = Some(1);
    let sizes = file.inputs().into_iter().filter_map(|port| port.sizes());
    let count =
        |sizes: Vec<Option<i64>>| sizes.into_iter().skip(1).flatten().fold(1, i64::saturating_mul);
    let width = sizes.map(count).fold(0, i64::saturating_add) as usize;
    let open = || {
        let values = (0..3 * width).map(|at| (at * at % 23) as f32 - 9.0);
        Rows::array("rows", &[3, width], values.collect())?.open(control)
    };
    let (rows, budget) = (RowWishes::default(), Budget::of(1 << 18, 1 << 19));
    let bits = 4 + bytes.len() as u32 % 11;
    let conversion =
        Conversion { name: "model", file, rows, class_names: &[], bits, budget, control };
    let model = conversion.run(open)?.model;
    assert!(TrainedModel::parse(&model.serialize()?).expect("what we write can be read") == model);
    Ok(())
}
