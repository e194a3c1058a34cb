//! Making a model of an ONNX file.

use super::reading::open_unlabelled;
use crate::files::{self, FileKind};
use crate::importing::{Budget, Conversion, Converted, RowWishes};
use crate::onnx::OnnxFile;
use crate::{Context, Control, Result, Rows, TrainedModel, ranges, text};
use serde::Serialize;
use std::path::{Path, PathBuf};

/// Below this agreement there is a warning.
const ENOUGH_AGREEMENT: f64 = 0.98;
/// Fewer rows than this may not show how large values get.
const ENOUGH_ROWS: usize = 16;

/// The options of [`import`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ImportOptions {
    /// What the model takes from a pixel between 0 and 1: one number, or one for each channel.
    pub mean: Vec<f64>,
    /// What it then divides the pixel by.
    pub deviation: Vec<f64>,
    /// By default the model's own, or else numbers from 0.
    pub class_names: Vec<String>,
    /// The width of activations and weights: from 4 to 14, and by default 12.
    pub bits: u32,
    /// The height, width and channels of a row, if the model leaves a size open.
    pub input: Option<[usize; 3]>,
    /// A table's column of labels, which is no input: by default the last, if there is one to spare.
    pub label: Option<String>,
    /// Other columns that are no inputs.
    pub ignore: Vec<String>,
    /// Where to write the model, if anywhere.
    pub output: Option<PathBuf>,
}

impl Default for ImportOptions {
    fn default() -> Self {
        let (mean, deviation, class_names, ignore) = Default::default();
        Self {
            mean,
            deviation,
            class_names,
            bits: 12,
            input: None,
            label: None,
            ignore,
            output: None,
        }
    }
}

/// What [`import`] gives.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Importing {
    /// The model in integers.
    pub model: TrainedModel,
    /// How near it is to the one in floats.
    pub report: ImportReport,
}

/// As JSON it is the line that `import --json` prints.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ImportReport {
    /// The fraction of the calibration rows that get the float model's class, or its number to
    /// within a hundredth of a deviation.
    pub agreement: f64,
    /// The rows that it was calibrated on, which are a sample of a large file's.
    pub rows: usize,
    /// The width of activations and weights.
    pub bits: u32,
    /// The number of weights.
    pub weights: usize,
    /// Their hash, by which a backbone is known.
    pub weights_sha256: String,
}

/// Makes an integer model of the ONNX file at `path`. The `calibration` rows, which need no labels,
/// show how large its values get.
pub fn import(
    path: impl AsRef<Path>,
    calibration: &Rows,
    options: &ImportOptions,
    control: &Control,
) -> Result<Importing> {
    let (path, bits) = (path.as_ref(), options.bits);
    ranges::check("--bits", Some(bits), ranges::IMPORT_BITS)?;
    ranges::check_shape(options.input)?;
    ensure!(
        calibration.backbone().is_none(),
        Usage,
        "--backbone is for models that are trained here"
    );
    if let Some(output) = &options.output {
        files::check_writable(output, FileKind::Model, calibration.paths().chain([path]))?;
    }
    let name = &path.display().to_string();
    let file = &OnnxFile::open(path).context(name)?;
    if let Some(output) = &options.output {
        files::check_writable(output, FileKind::Model, file.files_beside().iter().map(|it| &**it))?;
    }
    let ImportOptions { mean, deviation, class_names, input, label, ignore, .. } = options;
    let rows = RowWishes { mean, deviation, shape: *input, label: label.as_deref(), ignore };
    let conversion =
        Conversion { name, file, rows, class_names, bits, budget: Budget::usual(), control };
    let Converted { model, rows, agreeing } =
        conversion.run(|| open_unlabelled(calibration, control))?;
    control.tell_all(model.schema.summary());
    let (weights, weights_sha256) = (model.structure().weights(), model.weights_sha256());
    let report = ImportReport {
        agreement: agreeing as f64 / rows as f64,
        rows,
        bits,
        weights,
        weights_sha256,
    };
    report.warnings().for_each(|warning| control.warn(warning));
    options.output.iter().try_for_each(|output| model.save_or_rescue(output))?;
    Ok(Importing { model, report })
}

impl ImportReport {
    fn warnings(&self) -> impl Iterator<Item = String> {
        let most = *ranges::IMPORT_BITS.end();
        let disagrees = (self.agreement < ENOUGH_AGREEMENT).then(|| {
            format!(
                "the integer model agrees with the float one on only {} of the rows. {} that the rows are scaled as in training, and leave out any with extreme values, which take the precision from the rest",
                text::percent(self.agreement),
                if i64::from(self.bits) < most { format!("Try --bits {most}, check") } else { "Check".into() }
            )
        });
        let has_few = (self.rows < ENOUGH_ROWS).then(|| {
            format!(
                "it was calibrated on only {}, so others may go beyond its ranges; give 32 or more",
                text::count(self.rows, "row")
            )
        });
        disagrees.into_iter().chain(has_few)
    }
}
