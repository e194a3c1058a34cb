//! Commands still do what a release's did, on the files that it wrote.
//!
//! A transcript is named after its release, and so is the folder of those files. Its paragraphs run
//! in order. Each is a command, and then what the release answered:
//!
//! | line | meaning |
//! | --- | --- |
//! | `run`, `both`, `ask` | The command: alone; as both parties, whose number is `#`; or to a server. |
//! | `exit` | Its exit code. This and what follows are party 1's. |
//! | `keys` | Places in its JSON, each with its type. A null may since have got a value. |
//! | `value` | One place in its JSON, and what is there. |
//! | `words`, `line` | Words, or a whole line, of its output. |
//! | `output` | The SHA-256 of all its output. |

use crate::common::{Background, Folder, free_port, last_json};
use serde_json::Value;
use sha2::{Digest, Sha256};

struct Answer {
    code: Option<i32>,
    output: String,
    messages: String,
    /// Whether the JSON ends the messages, since the output is a table.
    is_prediction: bool,
}

impl Answer {
    fn of(folder: &Folder, command: &str) -> Self {
        let (how, arguments) = command.split_once(' ').unwrap();
        let ended = |mut run: Background| Self {
            code: run.code(),
            output: run.results(),
            messages: run.messages(),
            is_prediction: arguments.starts_with("predict") || arguments.starts_with("query"),
        };
        match how {
            "run" => ended(folder.start(arguments)),
            "both" => {
                let [first, _] = folder.parties([arguments; 2]).map(ended);
                first
            }
            "ask" => {
                let address = format!("127.0.0.1:{}", free_port());
                let server = folder.start(&format!(
                    "serve odds.safetensors --scores --listen {address} --key one.key --allow two.pub"
                ));
                server.wait_for("Listening");
                let peer = format!("--connect {address} --key two.key --peer one.pub");
                ended(folder.start(&format!("{arguments} {peer}")))
            }
            _ => panic!("no command is run by `{how}`"),
        }
    }

    fn json_at(&self, place: &str) -> Option<Value> {
        let json = last_json(if self.is_prediction { &self.messages } else { &self.output });
        json.pointer(place).cloned()
    }

    fn has_key(&self, key: &str) -> bool {
        let (place, kind) = key.split_once(':').unwrap();
        self.json_at(place).is_some_and(|value| match kind {
            "null" => true,
            "bool" => value.is_boolean(),
            "number" => value.is_number(),
            "text" => value.is_string(),
            "list" => value.is_array(),
            "object" => value.is_object(),
            _ => panic!("JSON has no type `{kind}`"),
        })
    }

    fn keeps(&self, promise: &str) -> bool {
        let (kind, rest) = promise.split_once(' ').unwrap();
        match kind {
            "exit" => self.code == Some(rest.parse().unwrap()),
            "keys" => rest.split(' ').all(|key| self.has_key(key)),
            "value" => {
                let (place, value) = rest.split_once(' ').unwrap();
                self.json_at(place) == Some(serde_json::from_str(value).unwrap())
            }
            "words" => {
                let words = Vec::from_iter(self.output.split([' ', ',', '\n']));
                rest.split(' ').all(|word| words.contains(&word))
            }
            "line" => self.output.lines().any(|line| line.trim() == rest),
            "output" => base16ct::lower::encode_string(&Sha256::digest(&self.output)) == rest,
            _ => panic!("a transcript has no line `{kind}`"),
        }
    }
}

#[test]
fn commands_answer_as_those_of_31b91d4_did() {
    let folder = Folder::new().with_keys().with_copy_of("tests/released/31b91d4");
    let paragraphs = include_str!("31b91d4.txt").split("\n\n");
    for paragraph in paragraphs.filter(|paragraph| !paragraph.starts_with('#')) {
        let (command, promises) = paragraph.split_once('\n').unwrap();
        // The one change that the changelog asks of a program.
        let is_joint = command.starts_with("both predict") && command.contains("--reveal-to");
        let answer = Answer::of(
            &folder,
            &(command.to_owned() + if is_joint { " --sort-by-id" } else { "" }),
        );
        for promise in promises.lines() {
            let Answer { output, messages, .. } = &answer;
            assert!(answer.keeps(promise), "{command}\nbreaks: {promise}\n{output}\n{messages}");
        }
    }
}

#[test]
fn every_kind_of_broken_promise_is_noticed() {
    let answer = Answer::of(&Folder::new(), "run train joined.csv --steps 1 --clear --json");
    assert!(answer.keeps("exit 0") && answer.keeps("keys /steps:number /accuracy:null"));
    for promise in [
        "exit 1",
        "keys /steps:number /gone:null",
        "keys /steps:text",
        "value /steps 2",
        "words --gone",
        "line gone",
        "output 00",
    ] {
        assert!(!answer.keeps(promise), "{promise}");
    }
}
