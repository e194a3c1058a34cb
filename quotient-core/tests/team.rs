//! Several workers of a party give the bits of one, and their peers learn nothing more.

use quotient_core::testing::{Dice, assert_uniform, every_plan, on_both_ends, part_of};
use quotient_core::*;
use std::thread;

const BYTES: Bounds = Bounds::new(-128, 127);

/// Runs `work` as each of `group`, on a thread of its own.
fn on_threads<W: Send, T: Send>(group: Vec<W>, work: impl Fn(W) -> T + Sync) -> Vec<T> {
    let work = &work;
    thread::scope(|scope| {
        let threads = Vec::from_iter(group.into_iter().map(|it| scope.spawn(move || work(it))));
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

struct Run {
    model: Model<Plain>,
    recipe: Recipe,
    batches: Vec<[Tensor<Plain>; 2]>,
}

impl Run {
    /// Batches of 5, 2 and 4 rows, so that some workers have more rows than others, and some none.
    fn new(spec: &str, is_centred: bool, seed: u64) -> Self {
        let network = Network::int8(spec, [6, 6, 1], BYTES, Target::Softmax(3)).unwrap();
        let network = if is_centred { network.centred().unwrap() } else { network };
        let mut dice = Dice(seed);
        let model = Model::<Plain>::zeros(network.clone(), 14, true)
            .map(|_, it| dice.tensor(it.shape(), it.bounds()));
        let mut recipe = Recipe::new(Optimizer::Momentum);
        (recipe.batch, recipe.decay) = (5, Some(7));
        let batches = [5, 2, 4].map(|rows| {
            let labels = dice.tensor([rows, 1, 1, 1], network.label_bounds());
            [dice.tensor([rows, 6, 6, 1], BYTES), labels]
        });
        Self { model, recipe, batches: batches.into() }
    }

    fn alone(&self) -> Vec<Tensor<Plain>> {
        let (engine, mut trainer) =
            (&mut Clear(Compute::PORTABLE), Trainer::new(self.model.clone(), self.recipe));
        for (halvings, [rows, labels]) in (0..).zip(&self.batches) {
            trainer.step(engine, rows.clone(), labels, halvings).unwrap();
        }
        trainer.rest(engine).unwrap();
        trainer.tensors_mut().map(|it| it.clone()).collect()
    }

    /// The state that a worker ends on. Only worker 0 has the rows, and only it rests on the way, as
    /// for a checkpoint.
    fn among<E: Engine>(
        &self,
        engine: &mut E,
        workers: &dyn Collectives,
        own: impl Fn(&Tensor<Plain>) -> Tensor<E::Kind>,
    ) -> Result<Vec<Tensor<E::Kind>>> {
        let is_first = workers.worker() == 0;
        let model = self.model.map(|_, it| engine.public(it.clone()));
        let mut trainer = Trainer::new(model, self.recipe);
        for (halvings, [rows, labels]) in (0..).zip(&self.batches) {
            let mut rows = if is_first { own(rows) } else { Tensor::zeros([0, 6, 6, 1], BYTES) };
            rows.broadcast(workers)?;
            let labels = engine.public(labels.clone());
            trainer.step_among(engine, workers, [&rows, &labels], halvings)?;
            if is_first {
                trainer.rest(engine)?;
            }
        }
        trainer.rest(engine)?;
        Ok(trainer.tensors_mut().map(|it| it.clone()).collect())
    }

    /// For each pair of workers, each party's state and the messages that it got.
    fn on_shares(&self, plan: Plan, workers: usize, split: Option<Split>) -> Vec<[View; 2]> {
        let [firsts, seconds] = [(); 2].map(|()| InProcess::group(workers, None));
        on_threads(firsts.into_iter().zip(seconds).collect(), |(first, second)| {
            on_both_ends(|role, mut channel| {
                let workers = [&first, &second][role as usize];
                channel.received = Some(Vec::new());
                let seed = [(2 * workers.worker()) as u8 + role as u8; 32];
                let party = Party::connect(role, plan, &mut channel, Compute::PORTABLE, seed);
                let state = self.among(&mut party.unwrap(), workers, |rows| match split {
                    Some(split) => part_of(rows, split, role),
                    None => rows.public_share(role),
                });
                View { state: state.unwrap(), received: channel.received.unwrap() }
            })
        })
    }
}

struct View {
    state: Vec<Tensor<Boolean>>,
    received: Vec<Vec<u8>>,
}

fn joined([first, second]: &[View; 2]) -> Vec<Tensor<Plain>> {
    first.state.iter().zip(&second.state).map(|(a, b)| a.join(b)).collect()
}

#[test]
fn any_number_of_workers_on_any_number_of_machines_ends_on_the_state_of_one() {
    for (spec, is_centred) in [("3C3-MP2-4R3S2-GAP", true), ("2C3V-5FC", false)] {
        let run = Run::new(spec, is_centred, 1);
        let expected = run.alone();
        assert_ne!(expected[0], run.model.tensors()[0]);
        for [machines, parts] in [[1, 1], [1, 2], [3, 1], [2, 2], [2, 4]] {
            let states = on_threads(InProcess::group(machines, None), |machine| {
                on_threads(InProcess::group(parts, Some(&machine)), |workers| {
                    run.among(&mut Clear(Compute::PORTABLE), &workers, Tensor::clone).unwrap()
                })
            });
            assert!(states.concat().iter().all(|state| *state == expected), "{machines}, {parts}");
        }
    }
}

#[test]
fn on_every_plan_workers_are_exact_and_no_view_tells_of_the_secrets() {
    let mut on_the_wan = Plan::default();
    on_the_wan.link = Link::WAN;
    let [run, other] = [1, 2].map(|seed| Run::new("2C3S2-2R3-GAP", true, seed));
    for plan in every_plan().chain([on_the_wan]) {
        let pairs = run.on_shares(plan, 3, None);
        assert!(pairs.iter().all(|pair| joined(pair) == run.alone()), "{plan:?}");
        let of_other_secrets = other.on_shares(plan, 3, None);
        for (view, other) in pairs.iter().flatten().zip(of_other_secrets.iter().flatten()) {
            assert!(view.received.iter().map(Vec::len).eq(other.received.iter().map(Vec::len)));
            // After the nonce come two messages of curve points, which are no bit strings.
            for (index, message) in view.received.iter().enumerate().skip(3) {
                assert_uniform(message, &format!("message {index} under {plan:?}"));
            }
        }
        // Workers have shares in common, and must have no mask in common.
        let mut all = Vec::from_iter(pairs.iter().flatten().flat_map(|view| &view.received));
        all.retain(|message| message.len() >= 16);
        all.sort_unstable();
        assert!(all.len() > 100 && all.windows(2).all(|pair| pair[0] != pair[1]), "{plan:?}");
    }
}

#[test]
fn own_rows_are_exact_among_workers() {
    let run = Run::new("2C3S2-GAP", true, 3);
    for split in [Split::Rows(1), Split::Rows(3), Split::Columns(13)] {
        let pairs = run.on_shares(every_plan().last().unwrap(), 3, Some(split));
        assert_eq!(joined(&pairs[0]), run.alone());
    }
}

#[test]
fn a_worker_that_leaves_fails_the_others() {
    let failures = on_threads(InProcess::group(3, None), |workers| {
        workers.all_reduce(&mut [1]).unwrap();
        (workers.worker() > 0).then(|| workers.all_reduce(&mut [1]).unwrap_err().to_string())
    });
    assert_eq!(failures, [None, Some(Deserted.to_string()), Some(Deserted.to_string())]);
}

#[test]
fn a_batch_is_cut_only_for_many_cores_on_a_fast_link() {
    let network = Network::int8("resnet20", [32, 32, 3], BYTES, Target::Softmax(10)).unwrap();
    let parts = |optimizer, link, cores| {
        let (mut plan, mut recipe) = (Plan::default(), Recipe::new(optimizer));
        (plan.link, plan.cores, recipe.batch) = (link, cores, 128);
        recipe.parts(&network, &plan, 1)
    };
    assert_eq!([1, 4, 32].map(|cores| parts(Optimizer::Momentum, Link::LAN, cores)), [1, 1, 4]);
    assert_eq!(parts(Optimizer::Momentum, Link::lan_for(32), 32), 8);
    assert_eq!(
        [parts(Optimizer::Momentum, Link::WAN, 32), parts(Optimizer::Sgd, Link::LAN, 32)],
        [1; 2]
    );
}
