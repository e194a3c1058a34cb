//! The same through the library.

use super::{READMITTED_WEIGHTS, STAYS};
use crate::common::Folder;
use quotient_cli::{
    Column, Control, Optimizer, PredictOptions, RecipeKind, Rows, TrainOptions, train,
};

#[test]
fn probabilities_and_ids() {
    let folder = Folder::new();
    let rows = Rows::file(folder.path(STAYS));
    let control = Control::default();
    let mut options = TrainOptions::default();
    options.clear = true;
    options.learning.recipe = Some(RecipeKind::Int8);
    options.learning.net = Some("linear".into());
    options.learning.batch = Some(40);
    options.learning.steps = Some(30);
    options.learning.optimizer = Some(Optimizer::Sgd);
    options.learning.rate = Some(3);
    options.learning.decay = Some(0);
    let model = train(&rows, &options, &control).unwrap().model;
    assert_eq!(model.weights_sha256(), READMITTED_WEIGHTS);

    let mut asked = PredictOptions::default();
    asked.probabilities = true;
    asked.threshold = Some(0.04);
    asked.id = Some("patient".into());
    let answers = model.predict(&rows, &asked, &control).unwrap();
    assert_eq!(answers.ids().unwrap()[..2], ["P101", "P102"]);
    assert_eq!(answers.classes()[..2], [1, 0]);
    assert!((answers.probabilities().unwrap()[1] - 0.04679).abs() < 1e-6);
    assert!(answers.scores().is_none() && answers.numbers().is_none());
}

#[test]
fn a_number_and_an_id_for_each_row_of_several_batches() {
    let heights = || (0..1200).map(|row| f64::from(row % 50));
    let columns = [
        Column::text("name", (0..1200).map(|row| format!("n{row}"))),
        Column::numbers("height", heights()),
        Column::numbers("weight", heights().map(|height| -2.0 * height)),
    ];
    let rows = Rows::table("people", columns).unwrap();
    let control = Control::default();
    let mut options = TrainOptions::default();
    options.clear = true;
    options.learning.regression = true;
    options.learning.net = Some("linear".into());
    let model = train(&rows, &options, &control).unwrap().model;
    assert!(model.schema().classes().is_empty());

    let mut asked = PredictOptions::default();
    asked.id = Some("name".into());
    let answers = model.predict(&rows, &asked, &control).unwrap();
    let weights = answers.numbers().unwrap();
    assert_eq!(
        [weights.len(), answers.ids().unwrap().len(), answers.classes().len()],
        [1200, 1200, 0]
    );
    assert!(heights().zip(weights).all(|(height, weight)| (weight + 2.0 * height).abs() < 4.0));
}
