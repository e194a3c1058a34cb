//! Two servers train on shares of a table, here as two threads. The owner then reveals the model.

use quotient_cli::*;

fn main() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let file = |name: &str| folder.path().join(name);
    let control = Control::default();

    let rows = Rows::bytes("breast-cancer.csv", include_bytes!("../demo/breast-cancer.csv"));
    let schema = infer_schema(&rows, &SchemaOptions::default(), &control)?;
    let shares = share(&rows, &ShareOptions::new(schema, file("rows")), &control)?.paths;
    let one = keygen(file("one"))?;
    let two = keygen(file("two"))?;

    let address = std::net::TcpListener::bind("127.0.0.1:0")?.local_addr()?.to_string();
    let server = |party: usize, peer: Peer| {
        let mut options = SharedTrainOptions::default();
        options.learning.epochs = Some(2);
        options.output = Some(file(&format!("model.p{party}.share")));
        train_on_shares(&[&shares[party - 1]], &peer, &options, &control)
    };
    std::thread::scope(|scope| {
        let first = scope.spawn(|| server(1, Peer::listen(&address, &one.key, &two.public)));
        server(2, Peer::connect(&address, &two.key, &one.public))?;
        first.join().expect("party 1 does not panic")
    })?;

    let [first, second] = ["model.p1.share", "model.p2.share"].map(file);
    if let Revealed::Model(model) = reveal(first, second, &RevealOptions::default(), &control)? {
        let answers = model.predict(&rows, &PredictOptions::default(), &control)?;
        let malignant = answers.predictions().filter(|&class| class == "malignant").count();
        println!("{malignant} of {} rows are predicted malignant", answers.classes().len());
    }
    Ok(())
}
