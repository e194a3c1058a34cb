use super::reading::{FileArgs, shape};
use super::signals;
use crate::{Classify, Context, Control, ErrorKind, ImportOptions, Result, text};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

const MOST_BYTES_OF_NAMES: u64 = 1 << 22;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  quotient import pipeline.onnx --calibrate rows.csv -o model.safetensors
  quotient import resnet18.onnx --calibrate photos/ --mean 0.485,0.456,0.406 \\
      --deviation 0.229,0.224,0.225 --class-names names.txt -o resnet18.safetensors")]
pub(super) struct ImportArgs {
    /// The ONNX file
    model: PathBuf,

    /// Rows like those that it will be asked about: a table, an array, or a folder of pictures
    #[arg(long, value_name = "DATA")]
    calibrate: PathBuf,

    /// Where to write the model
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    /// What the model takes from a pixel between 0 and 1: one number, or one for each channel
    #[arg(long, value_name = "NUMBERS", value_delimiter = ',', allow_hyphen_values = true)]
    mean: Vec<f64>,

    /// What it then divides the pixel by
    #[arg(long, value_name = "NUMBERS", value_delimiter = ',')]
    deviation: Vec<f64>,

    /// A name on each line [default: the model's own, or numbers from 0]
    #[arg(long, value_name = "FILE")]
    class_names: Option<PathBuf>,

    /// The width of activations and weights, from 4 to 14
    #[arg(long, value_name = "N", default_value_t = ImportOptions::default().bits)]
    bits: u32,

    /// The shape of a row, if the model leaves its height and width open
    #[arg(long, value_name = "HxWxC", value_parser = shape)]
    input: Option<[usize; 3]>,

    /// The table's column of labels, which is no input [default: the last, if there is one to spare]
    #[arg(long, value_name = "COLUMN")]
    label: Option<String>,

    /// Other columns that are no inputs, joined by commas
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    ignore: Vec<String>,

    /// End with one line of JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    file: FileArgs,
}

fn read_names(path: &Path) -> Result<Vec<String>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(MOST_BYTES_OF_NAMES + 1).read_to_end(&mut bytes)?;
    ensure!(
        bytes.len() as u64 <= MOST_BYTES_OF_NAMES,
        Input,
        "it is too large for a list of classes"
    );
    let (text, _, is_malformed) = encoding_rs::UTF_8.decode(&bytes);
    ensure!(!is_malformed && !text.contains('\0'), Input, "it is not UTF-8 text");
    let text = text.replace("\r\n", "\n");
    ensure!(!text.trim().is_empty(), Input, "it is empty");
    Ok(text.trim_end().split(['\n', '\r']).map(|line| line.trim().into()).collect())
}

impl ImportArgs {
    pub(super) fn run(self, control: &Control) -> Result<()> {
        let names = self.class_names.as_deref().map(|path| {
            crate::files::check_writable(&self.output, crate::files::FileKind::Model, [path])?;
            read_names(path).with_context(|| format!("--class-names {}", path.display()))
        });
        let options = ImportOptions {
            mean: self.mean,
            deviation: self.deviation,
            class_names: names.transpose()?.unwrap_or_default(),
            bits: self.bits,
            input: self.input,
            label: self.label,
            ignore: self.ignore,
            output: Some(self.output.clone()),
        };
        let rows = self.file.rows(&self.calibrate, None);
        let control = signals::cancel_once_read(control);
        let report = crate::import(&self.model, &rows, &options, &control)?.report;
        let mut out = std::io::stdout();
        writeln!(
            out,
            "The integer model agrees with the float one on {} of {}.",
            text::percent(report.agreement),
            text::count(report.rows, "calibration row")
        )?;
        note!("Wrote {}", self.output.display());
        if self.json {
            writeln!(out, "{}", serde_json::to_string(&report).or_kind(ErrorKind::Io)?)?;
        }
        Ok(())
    }
}
