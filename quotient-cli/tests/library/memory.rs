//! Rows and models in memory are the same as in files.

use super::{Folder, assert_fails, cancer, in_the_clear, recording};
use quotient_cli::{Column, Control, ErrorKind, Event, PredictOptions, Rows, TrainedModel, train};

#[test]
fn a_table_is_encoded_as_its_csv_is() {
    let rows = || 0..90usize;
    let dose = |row: usize| if row % 11 == 3 { f32::NAN } else { (row * 37 % 100) as f32 / 10.0 };
    let ward = |row: usize| ["north, upper", "the \"annex\"", " East\nwing", ""][row % 4];
    let outcome = |row: usize| if dose(row) > 5.0 { "Größe" } else { "small" };
    let table = Rows::table(
        "patients",
        [
            Column::numbers("id", rows().map(|row| row as u64)),
            Column::numbers("dose", rows().map(dose)),
            Column::text("ward", rows().map(ward)),
            Column::numbers("2020", rows().map(|row| (row % 7) as i8 - 3)),
            Column::text("outcome", rows().map(outcome)),
        ],
    );
    let line = |row: usize| {
        let dose = dose(row).to_string().replace("NaN", "");
        let ward = ward(row).replace('"', "\"\"");
        format!("{row},{dose},\"{ward}\",{},{}\n", (row % 7) as i8 - 3, outcome(row))
    };
    let folder = Folder::new();
    folder.write(
        "t.csv",
        format!("id,dose,ward,2020,outcome\n{}", String::from_iter(rows().map(line))),
    );
    folder.ok("train t.csv --clear --steps 9 -o t.safetensors");

    let (control, events) = recording();
    let model = train(&table.unwrap(), &in_the_clear(9), &control).unwrap().model;
    assert_eq!(model, TrainedModel::load(folder.path("t.safetensors")).unwrap());
    assert_eq!(model.schema().shape(), [1, 1, 6]);
    let gaps = "patients: missing values (8 in dose, 22 in ward)";
    assert!(
        events.try_iter().any(|event| matches!(event, Event::Note(text) if text.starts_with(gaps)))
    );
}

#[test]
fn every_row_gets_an_answer_and_an_unseen_category_a_warning() {
    let colours = || ["red", "green", "blue"].into_iter().cycle().take(30);
    let labels = colours().map(|colour| u8::from(colour == "red"));
    let table = Rows::table(
        "known",
        [Column::text("colour", colours()), Column::numbers("is red", labels)],
    );
    let model = train(&table.unwrap(), &in_the_clear(60), &Control::default()).unwrap().model;

    let asked = Rows::table("asked", [Column::text("colour", ["red", "", "mauve", "blue"])]);
    let (control, events) = recording();
    let answers = model.predict(&asked.unwrap(), &PredictOptions::default(), &control).unwrap();
    let predictions: Vec<&str> = answers.predictions().collect();
    assert!(
        matches!(predictions[..], ["1", blank, unseen, "0"] if blank == unseen),
        "{predictions:?}"
    );
    let warning =
        "asked, column colour: 1 row with an unseen category, such as \"mauve\", taken as missing";
    assert!(events.try_iter().any(|event| event == Event::Warning(warning.into())));
}

#[test]
fn an_array_is_encoded_as_its_npy_is() {
    let folder = Folder::new();
    // The first two values are the bytes that a gzip file starts with.
    let mut pixels: Vec<u8> = (0..40 * 16).map(|index| (index * 89 % 256) as u8).collect();
    pixels[..2].copy_from_slice(&[0x1f, 0x8b]);
    let floats: Vec<f32> = pixels.iter().map(|&pixel| f32::from(pixel) / 7.0).collect();
    folder.write("labels.txt", "0\n1\n".repeat(20));
    let labels = Rows::array("labels", &[40], [0i64, 1].repeat(20)).unwrap();
    for (dtype, bytes, array) in [
        ("|u1", pixels.clone(), Rows::array("pixels", &[40, 4, 4], pixels)),
        (
            "<f4",
            floats.iter().flat_map(|value| value.to_le_bytes()).collect(),
            Rows::array("floats", &[40, 4, 4], floats),
        ),
    ] {
        let header = format!("{{'descr': '{dtype}', 'fortran_order': False, 'shape': (40, 4, 4)}}");
        let npy = [b"\x93NUMPY\x01\0", &[header.len() as u8, 0][..], header.as_bytes(), &bytes];
        folder.write("a.npy", npy.concat());
        let rows = array.unwrap().with_labels(labels.clone());
        let model = train(&rows, &in_the_clear(5), &Control::default()).unwrap().model;
        assert_eq!(
            model.weights_sha256(),
            folder.hash("train a.npy --labels labels.txt --clear --steps 5")
        );
    }
}

#[test]
fn a_model_is_saved_loaded_and_answers_as_the_command_does() {
    let folder = Folder::new();
    let control = Control::default();
    let model = train(&cancer(), &in_the_clear(20), &control).unwrap().model;
    model.save(folder.path("m.safetensors")).unwrap();
    assert_eq!(TrainedModel::from_bytes(&model.to_bytes().unwrap()).unwrap(), model);

    let mut options = PredictOptions::default();
    options.scores = true;
    let answers = model.predict(&cancer(), &options, &control).unwrap();
    let lines = answers.predictions().zip(answers.scores().unwrap().chunks(2));
    let lines: String =
        lines.map(|(class, scores)| format!("{class},{},{}\n", scores[0], scores[1])).collect();
    let printed = folder.ok("predict m.safetensors breast-cancer.csv --scores");
    assert_eq!(printed, format!("prediction,benign,malignant\n{lines}"));
    assert_eq!(answers.classes().len(), 569);
}

#[test]
fn values_that_make_no_rows_are_refused() {
    let ragged = [Column::numbers("a", [1, 2]), Column::text("b", ["x"])];
    assert_fails(
        Rows::table("t", ragged),
        ErrorKind::Input,
        "t: the column \"b\" has 1 value, but \"a\" has 2",
    );
    assert_fails(Rows::table("t", []), ErrorKind::Input, "no columns");
    assert_fails(Rows::array("a", &[2, 2], vec![1u8; 3]), ErrorKind::Input, "3 values");
    assert_fails(Rows::array("a", &[usize::MAX, 2], vec![1u8; 3]), ErrorKind::Input, "3 values");
    for (rows, cause) in [
        (Rows::array("a", &[0, 2], Vec::<f64>::new()), "a: the array is empty"),
        (Rows::array("a", &[], vec![1.0]), "a: the array is a single number"),
        (Rows::table("t", [Column::text("a", [""; 0])]), "t: there are no rows"),
    ] {
        assert_fails(
            train(&rows.unwrap(), &in_the_clear(1), &Control::default()),
            ErrorKind::Input,
            cause,
        );
    }
}
