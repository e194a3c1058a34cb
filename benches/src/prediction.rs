//! Private prediction, beside SPU's.

use crate::bench::{Bench, Outcome};
use crate::networks::{DENSE, LENET};
use crate::sample::{Sample, digits, header, megabytes, row};
use crate::servers::free_port;
use anyhow::Result;

pub(crate) const LINKS: [(&str, &str); 2] = [("loopback", ""), ("WAN", "--link wan --emulate")];

pub(crate) fn seconds(runs: &[Outcome]) -> Sample {
    Sample(runs.iter().map(|run| run.number("predict_seconds")).collect())
}

impl Bench {
    /// The file of `count` rows of this shape.
    pub(crate) fn rows(&self, count: usize, shape: &[usize]) -> Result<String> {
        Ok(self.images(count, shape, 2)?.split(' ').take(1).collect())
    }

    /// Serves the model in the file `model`, and asks it about `rows` `repeats` times.
    pub(crate) fn queries(&self, rows: &str, link: &str, repeats: usize) -> Result<Vec<Outcome>> {
        Ok(self.queries_and_memory(rows, link, repeats)?.0)
    }

    /// The same, with the most memory that the server held.
    pub(crate) fn queries_and_memory(
        &self,
        rows: &str,
        link: &str,
        repeats: usize,
    ) -> Result<(Vec<Outcome>, f64)> {
        let port = free_port()?;
        let server = self.start(&format!(
            "serve model --listen 127.0.0.1:{port} --key one.key --allow two.pub {link}"
        ))?;
        std::thread::sleep(std::time::Duration::from_millis(300));
        let query = format!(
            "query {rows} --connect 127.0.0.1:{port} --key two.key --peer one.pub --json {link}"
        );
        let runs = (0..repeats).map(|_| self.run(&query)).collect::<Result<_>>()?;
        Ok((runs, server.memory("VmHWM:").unwrap_or(f64::NAN)))
    }
}

pub(crate) fn beside_spu(bench: &Bench) -> Result<()> {
    let data = bench.images(128, &[28, 28], 10)?;
    bench.share(&data, "data")?;
    bench.both_parties(&format!("train data.p#.share --net {DENSE} --steps 1 -o model#"))?;
    bench.run("reveal model1 model2 -o model")?;
    header(&[
        "prediction",
        "rows",
        "link",
        "time",
        "times faster than SPU",
        "traffic",
        "rounds",
        "whole command",
    ]);
    let print = |name: &str, count: usize, link: &str, runs: &[Outcome], spu: Option<f64>| {
        let (time, whole) = (seconds(runs), Sample(runs.iter().map(|run| run.seconds).collect()));
        let ratio = spu.map_or(String::new(), |spu| digits(spu / time.median()));
        let (bytes, rounds) =
            (megabytes(runs[0].number("bytes")), runs[0].number("rounds").to_string());
        row(&[
            name.into(),
            count.to_string(),
            link.into(),
            time.seconds(),
            ratio,
            bytes,
            rounds,
            format!("{} s", digits(whole.median())),
        ]);
    };
    for count in [1, 128] {
        let rows = bench.rows(count, &[28, 28])?;
        bench.run(&format!("share {rows} --schema schema.toml -o rows"))?;
        let (spu, bytes) =
            bench.spu(&format!("predict --batch {count} --reps {}", bench.repeats))?.finish()?;
        let empty = String::new;
        row(&[
            "SPU, shared weights".into(),
            count.to_string(),
            "in memory".into(),
            spu.seconds(),
            "1".into(),
            megabytes(bytes),
            empty(),
            empty(),
        ]);
        for (name, link) in LINKS {
            let (spu, repeats) =
                if link.is_empty() { (Some(spu.median()), 3 * bench.repeats) } else { (None, 1) };
            print("`query`", count, name, &bench.queries(&rows, link, repeats)?, spu);
            let on_shares = (0..repeats).map(|_| {
                bench.both_parties(&format!(
                    "predict model# rows.p#.share -o answers# --json {link}"
                ))
            });
            print("on shares", count, name, &on_shares.collect::<Result<Vec<_>>>()?, spu);
        }
    }
    bench.run(&format!("train {data} --net {LENET} --steps 1 --clear -o model"))?;
    for (count, (name, link)) in
        [1, 128].into_iter().flat_map(|count| LINKS.map(|link| (count, link)))
    {
        print(
            "LeNet, `query`",
            count,
            name,
            &bench.queries(&bench.rows(count, &[28, 28])?, link, 1)?,
            None,
        );
    }
    Ok(())
}
