use super::options::open;
use crate::files::{self, Content, Draft, Header, Kind, ShareWriter, pair_id, with_suffix};
use crate::run::secret_seed;
use crate::schema::{Encoder, Schema};
use crate::{signals, text};
use anyhow::{Result, ensure};
use quotient_core::{Random, Role};
use std::path::PathBuf;
use std::sync::atomic::Ordering;

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  quotient share a.csv --schema schema.toml -o a    # a.p1.share, a.p2.share"
)]
pub(super) struct Share {
    /// Rows with all of the schema's columns or some of them, with or without the label
    data: PathBuf,

    /// The schema that all owners have agreed on
    #[arg(long, value_name = "FILE")]
    schema: PathBuf,

    /// The labels, for idx and npy data
    #[arg(long, value_name = "FILE")]
    labels: Option<PathBuf>,

    /// See each row in this shape, if not the schema's. All owners must give the same
    #[arg(long, value_name = "HxWxC", value_parser = super::options::shape)]
    input: Option<[usize; 3]>,

    /// Writes NAME.p1.share and NAME.p2.share, one for each server
    #[arg(short, long, value_name = "NAME")]
    output: PathBuf,
}

impl Share {
    pub(super) fn run(self) -> Result<()> {
        let paths = [".p1.share", ".p2.share"].map(|suffix| with_suffix(&self.output, suffix));
        paths.iter().try_for_each(|path| {
            files::check_writable(
                path,
                Kind::Rows,
                self.labels.iter().chain([&self.data, &self.schema]),
            )
        })?;
        ensure!(
            files::resolved(&paths[0]) != files::resolved(&paths[1]),
            "{} and {} lead to the same file",
            paths[0].display(),
            paths[1].display()
        );
        let schema = Schema::read(&self.schema)?.reshaped(self.input)?;
        let mut source = open(&self.data, self.labels.as_deref())?;
        schema.settle_header(&mut source.data);
        let column = Encoder::partial(&schema, &source.data)?.label;
        let labelled = column.is_some() || source.labels.is_some();
        let labels = labelled
            .then(|| source.take_labels(column, "--labels")?.indices(&schema.classes, false))
            .transpose()?;
        let (encoder, rows) = (Encoder::partial(&schema, &source.data)?, source.data.rows());
        let inputs = encoder.inputs();
        ensure!(rows > 0, "{} has no rows", source.data.name());
        ensure!(
            labelled || !inputs.is_empty(),
            "{} has none of the schema's columns",
            source.data.name()
        );

        let (stop, id) = (signals::stop_flag(), pair_id(&secret_seed()?));
        let content = Content::Rows { rows, inputs: inputs.clone(), labelled };
        let create = |role: Role| {
            ShareWriter::create(
                &paths[role as usize],
                &Header::new(role, id.clone(), &schema, content.clone()),
            )
        };
        let (mut first, mut second) = (create(Role::First)?, create(Role::Second)?);
        let (mut random, mut labels) = (Random::new(secret_seed()?), labels.into_iter().flatten());
        let (mut row, mut mask, mut written) = (Vec::new(), Vec::new(), 0);
        encoder.for_each(|encoded| {
            ensure!(!stop.load(Ordering::Relaxed), "interrupted");
            row.clear();
            inputs.iter().for_each(|run| {
                row.extend_from_slice(bytemuck::cast_slice::<_, u8>(&encoded[run.clone()]))
            });
            row.extend(labels.next().into_iter().flat_map(u16::to_le_bytes));
            mask.resize(row.len(), 0);
            random.fill(&mut mask);
            row.iter_mut().zip(&mask).for_each(|(byte, mask)| *byte ^= mask);
            written += 1;
            first.write(&mask).and_then(|()| second.write(&row))
        })?;
        ensure!(written == rows, "{} changed while it was read", source.data.name());
        Draft::commit_pair([first.finish()?, second.finish()?])?;
        note!(
            "Wrote {} and {}: {}",
            paths[0].display(),
            paths[1].display(),
            describe_rows(&schema, rows, &inputs, labelled)
        );
        note!("Give each server only its own: the two together are the data.");
        Ok(())
    }
}

pub(super) fn describe_rows(
    schema: &Schema,
    rows: usize,
    inputs: &[std::ops::Range<usize>],
    labelled: bool,
) -> String {
    let absent: Vec<bool> = (0..schema.width())
        .map(|input| !inputs.iter().any(|run| run.contains(&input)))
        .chain([!labelled])
        .collect();
    let without = if absent.contains(&true) {
        format!("without {}", text::some_of(schema.names_of(&absent)))
    } else {
        "with every column".into()
    };
    format!("{}, {without}", text::count(rows, "row"))
}
