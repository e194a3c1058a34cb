//! Pictures and arrays as people have them.

use crate::common::{Folder, free_port, last_json};
use image::{DynamicImage, GrayImage, ImageBuffer, ImageEncoder, Luma, Rgb, RgbImage, Rgba};
use quotient_cli::Schema;
use quotient_cli::read::Source;
use std::fs;
use std::io::{Cursor, Write};

const QUICK: &str = "--net linear --steps 20 --clear";
const TWIN: &str = "pictures.twin.npy --labels pictures.twin.labels.csv";

fn cases() -> Folder {
    Folder::new().with_copy_of("tests/cases/pictures")
}

impl Folder {
    fn quick(&self, data: &str) -> String {
        self.hash(&format!("train {data} {QUICK}"))
    }

    fn says(&self, arguments: &str, words: &[&str]) {
        let (_, told) = self.both(arguments);
        words.iter().for_each(|word| assert!(told.contains(word), "{word} in {told}"));
    }

    fn save(&self, name: &str, picture: impl Into<DynamicImage>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        picture.into().save(self.path(name)).unwrap();
    }

    /// Copies the 24 pictures of the case to the paths that `name` gives their classes and numbers.
    fn rearrange(&self, name: impl Fn(&str, u32) -> String) {
        for (number, class) in classes() {
            let picture = image::open(self.path(&format!("pictures/{class}/{number:02}.png")));
            self.save(&name(class, number), picture.unwrap());
        }
    }

    /// The shape and the bytes of a single picture.
    fn pixels(&self, name: &str) -> (Vec<usize>, Vec<u8>) {
        let Source::Array(array) = Source::open(&self.path(name)).unwrap() else { panic!() };
        (array.row_shape().into(), array.row_bytes(0).unwrap().unwrap())
    }

    fn npz(&self, name: &str, method: zip::CompressionMethod, arrays: &[(&str, Vec<u8>)]) {
        let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
        let options = zip::write::SimpleFileOptions::default().compression_method(method);
        for (name, bytes) in arrays {
            archive.start_file(format!("{name}.npy"), options).unwrap();
            archive.write_all(bytes).unwrap();
        }
        self.write(name, archive.finish().unwrap().into_inner());
    }
}

fn classes() -> impl Iterator<Item = (u32, &'static str)> {
    (0..24).map(|number| (number, if number < 12 { "level" } else { "upright" }))
}

#[test]
fn npz_and_one_hot_labels_give_their_twins_weights() {
    let folder = cases();
    let [x, y] = ["arrays.x.npy", "arrays.y.npy"].map(|name| folder.read(name));
    let stored = zip::CompressionMethod::Stored;
    folder.npz("stored.npz", stored, &[("labels", y.clone()), ("data", x.clone())]);
    let twin = folder.quick("arrays.x.npy --labels arrays.y.npy");
    for data in [
        "arrays.npz --test arrays.npz",
        "stored.npz",
        "arrays.x.npz --labels arrays.y.npy",
        "arrays.x.npy --labels arrays.npz",
        "arrays.x.npy --labels arrays.y-one-hot.npy",
    ] {
        assert_eq!(folder.quick(data), twin, "{data}");
    }
    folder.refuses("train arrays.x.npz", 2, "--labels");
    folder.refuses("train arrays.x.npy --labels arrays.x.npy", 1, "row 1: it has more than one");
    folder.npz("two.npz", stored, &[("x_train", x.clone()), ("x_test", x), ("y_train", y)]);
    folder.refuses("train two.npz", 1, "(x_train, x_test, y_train) holds the rows");
}

#[test]
fn a_damaged_npz_and_a_bomb_are_refused() {
    let folder = cases();
    let whole = folder.read("arrays.npz");
    folder.write("cut.npz", &whole[..2000]);
    folder.refuses("train cut.npz", 1, "damaged");
    // The central directory has each member's size 24 bytes into its entry.
    let entry = whole.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    for (size, cause) in [(1u32 << 30, "over the limit"), (200, "damaged")] {
        let mut forged = whole.clone();
        forged[entry + 24..][..4].copy_from_slice(&size.to_le_bytes());
        folder.write("forged.npz", forged);
        folder.refuses("train forged.npz", 1, cause);
    }
}

#[test]
fn channels_that_come_first_are_named_and_moved() {
    let folder = cases();
    let rest = "--labels channels-first.labels.npy --recipe int8 --net 4C3-MP2 --steps 20 --clear";
    folder
        .says(&format!("train channels-first.npy {rest}"), &["channels first, give --input 8x8x3"]);
    assert_eq!(
        folder.hash(&format!("train channels-first.npy --input 8x8x3 {rest} -o m")),
        folder.hash(&format!("train channels-first.twin.npy {rest}"))
    );
    let answers = |rows: &str| folder.ok(&format!("predict m {rows} --scores"));
    assert_eq!(answers("channels-first.npy"), answers("channels-first.twin.npy"));
}

#[test]
fn folders_in_every_format_give_their_twins_weights() {
    let folder = cases();
    let twin = folder.quick(TWIN);
    assert_eq!(folder.quick("pictures"), twin);
    let ending = |number| ["png", "pgm", "BMP", "tif"][number as usize % 4];
    folder.rearrange(|class, number| format!("mixed/{class}/a/{number:02}.{}", ending(number)));
    for stray in ["level/Thumbs.db", "level/._00.png", "notes.txt", "upright/x.webp"] {
        folder.write(&format!("mixed/{stray}"), "no picture");
    }
    assert_eq!(folder.quick("mixed --threads 3"), twin);
    folder.says("schema mixed", &["3 files", "level/Thumbs.db", "1 picture (not PNG", "8x8x1"]);

    folder.rearrange(|class, number| format!("split/train/{class}/{number}.png"));
    folder.refuses("train split", 2, "give split/train");
    fs::remove_dir_all(folder.path("split/train/level")).unwrap();
    assert!(folder.accuracy("pictures --net linear --steps 100 --test split/train") > 0.9);
}

#[test]
fn a_table_labels_pictures_by_their_names() {
    let folder = cases();
    let twin = folder.quick(TWIN);
    folder.rearrange(|_, number| format!("flat/{number:02}.png"));
    folder.refuses("train flat", 2, "a folder for each class");
    let table = |name: &str, header: &str, line: fn(u32, &str) -> String| {
        let lines = Vec::from_iter(classes().map(|(number, class)| line(number, class)));
        folder.write(name, header.to_owned() + &String::from_iter(lines.into_iter().rev()));
    };
    table("bare.csv", "", |it, class| format!("C:\\flat\\{it:02}.PNG,{class}\n"));
    assert_eq!(folder.quick("flat --labels bare.csv"), twin);
    table("parts.csv", "", |it, class| format!("flat/{it:02}.png,{class}\ntest/{it:02}.png,x\n"));
    assert_eq!(folder.quick("flat --labels parts.csv"), twin);
    table("twice.csv", "00.png,other\n", |it, class| format!("{it:02}.png,{class}\n"));
    folder.refuses("train flat --labels twice.csv", 1, "\"00.png\" has another label");
    table("some.csv", "", |it, class| format!("{:02}.png,{class}\n", it + 1));
    folder.says("schema flat --labels some.csv", &["00.png: the label is missing", "24.png"]);

    table("flat/about.csv", "dx,id,site\n", |it, class| format!("{class},{it:02},arm\n"));
    folder.refuses("train flat", 2, "--label; it has dx, id, site");
    assert_eq!(folder.quick("flat --label dx --test flat"), twin);
    folder.ok("schema flat --label dx --labels flat/about.csv -o s.toml");
    folder.says("share flat --schema s.toml -o a", &["24 rows, with every column"]);
}

#[test]
fn deep_transparent_and_turned_pictures_come_out_upright_in_bytes() {
    let folder = cases();
    folder.save("deep.png", ImageBuffer::from_pixel(1, 1, Luma([0x8080u16])));
    assert_eq!(folder.pixels("deep.png").1, [0x80; 3]);
    folder.save("veiled.png", ImageBuffer::from_pixel(1, 1, Rgba([255u8, 0, 0, 51])));
    assert_eq!(folder.pixels("veiled.png").1, [255, 204, 204]);
    assert_eq!(folder.pixels("palette.png").1, [10, 20, 30, 255, 255, 255]);

    let mut jpeg = Vec::new();
    let mut encoder = image::codecs::jpeg::JpegEncoder::new_with_quality(&mut jpeg, 100);
    // The tag says to turn it a quarter clockwise, which puts the left half on top.
    let exif = b"II*\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0\x06\0\0\0\0\0\0\0";
    encoder.set_exif_metadata(exif.into()).unwrap();
    let halves = GrayImage::from_fn(16, 8, |x, _| Luma([if x < 8 { 0 } else { 255 }]));
    encoder.encode_image(&halves).unwrap();
    folder.write("turned.jpg", &jpeg);
    let (shape, bytes) = folder.pixels("turned.jpg");
    assert_eq!((shape, bytes), (vec![16, 8, 3], [[0; 192], [255; 192]].concat()));

    for (name, bytes, cause) in [
        ("z.jpg", &jpeg[..jpeg.len() - 9], "level/z.jpg\": the picture is damaged"),
        (
            "z.png",
            &folder.read("pictures/level/00.png")[..70],
            "level/z.png\": the picture is damaged",
        ),
        ("z.bmp", b"", "level/z.bmp\": the file is empty"),
        ("z.pgm", b"P5 60000 60000 255 ", "level/z.pgm\": 60000 by 60000 pixels"),
    ] {
        let name = format!("pictures/level/{name}");
        folder.write(&name, bytes);
        folder.refuses("train pictures", 1, cause);
        fs::remove_file(folder.path(&name)).unwrap();
    }
    std::os::unix::fs::symlink("..", folder.path("pictures/level/up")).unwrap();
    folder.refuses("train pictures", 1, "level/up/ leads to a folder");
}

#[test]
fn answers_name_their_files_at_any_size() {
    let folder = cases().with_keys();
    folder.ok("train pictures --net linear --steps 100 --clear -o m");
    for (name, source) in [("new/b.jpg", "level/03"), ("new/a, 1.png", "upright/15")] {
        let picture = image::open(folder.path(&format!("pictures/{source}.png"))).unwrap();
        folder.save(name, picture.resize_exact(80, 48, image::imageops::Nearest).into_rgb8());
    }
    let answers = "file,prediction\n\"a, 1.png\",upright\nb.jpg,level\n";
    assert_eq!(folder.ok("predict m new"), answers);
    assert_eq!(folder.ok("predict m new/b.jpg"), "file,prediction\nnew/b.jpg,level\n");
    let address = format!("127.0.0.1:{}", free_port());
    let _server =
        folder.start(&format!("serve m --listen {address} --key one.key --allow two.pub"));
    let query = format!("query new --connect {address} --key two.key --peer one.pub --wait 30");
    assert_eq!(folder.ok(&query), answers);
}

#[test]
fn owners_with_other_classes_and_sizes_train_together() {
    let folder = cases().with_keys();
    fs::rename(folder.path("pictures"), folder.path("own1")).unwrap();
    for it in 0..16 {
        let picture = RgbImage::from_fn(20 + it, 70, |x, y| Rgb([200, x as u8, y as u8]));
        folder.save(&format!("own2/{}/{it}.png", ["level", "red"][it as usize % 2]), picture);
    }
    folder.ok("schema own1 -o 1.toml");
    folder.says("schema own2 -o 2.toml", &["resized to 32x32x3"]);
    folder.refuses("schema --merge 1.toml 2.toml", 1, "the same --input");
    folder.refuses("schema own2 --input 8x8x2", 1, "1 or 3 channels");
    let learning = "--net linear --steps 5 --batch 8";
    let resized =
        format!("train own# --schema #.toml --input 4x4x3 {learning} --reveal-to both -o m#");
    folder.both_parties(&resized);
    let told = folder.ok("inspect m1");
    assert!(told.contains("4x4x3") && told.contains("level, red, upright"), "{told}");

    for owner in [1, 2] {
        folder.ok(&format!("schema own{owner} --input 4x4x3 -o {owner}.toml"));
    }
    folder.ok("schema --merge 1.toml 2.toml -o s.toml");
    assert!(Schema::load(folder.path("s.toml")).unwrap().is_pictures());
    for owner in [1, 2] {
        folder.ok(&format!("share own{owner} --schema s.toml -o {owner}"));
    }
    let hash = |data: &str| {
        let arguments = format!("train {data} {learning} --reveal-to both -o new# --json");
        last_json(&folder.both_parties(&arguments)[0])["weights_sha256"].to_string()
    };
    assert_eq!(hash("own# --schema #.toml"), hash("1.p#.share 2.p#.share"));
}

#[test]
fn scaling_is_chosen_and_uncentred_photographs_are_warned_of() {
    let folder = cases();
    let bright = "bright.npy.gz --labels bright.labels.npy --net 32FC --holdout 0.25";
    folder.says(&format!("train {bright} --clear"), &["--scaling standard"]);
    assert!(folder.accuracy(&format!("{bright} --scaling standard")) > 0.8);
    let (_, told) = folder.both(&format!("train {bright} --clear --scaling bytes"));
    assert!(!told.contains("bright all over"), "{told}");

    let arrays = [("x", "channels-first.twin.npy"), ("y", "channels-first.labels.npy")];
    let arrays = arrays.map(|(name, file)| (name, folder.read(file)));
    folder.npz("images.npz", zip::CompressionMethod::Deflated, &arrays);
    for (data, kind, are_pictures) in [
        ("pictures", "standard", true),
        ("images.npz", "standard", true),
        ("pictures --scaling bytes", "bytes", true),
        ("arrays.npz", "standard", false),
        (TWIN, "bytes", false),
    ] {
        let text = folder.ok(&format!("schema {data}"));
        assert!(text.contains(&format!("kind = \"{kind}\"")), "{data}: {text}");
        assert_eq!(Schema::from_toml(&text).unwrap().is_pictures(), are_pictures, "{data}");
        assert_eq!(text.contains("version = 3"), are_pictures, "{data}");
    }
    folder.ok("schema pictures -o s.toml");
    let standard = folder.quick(&format!("{TWIN} --scaling standard"));
    assert_eq!(folder.quick("pictures --schema s.toml"), standard);
    folder.refuses("share pictures --schema s.toml --scaling bytes -o a", 2, "cannot change");
    folder.refuses("train arrays.npz --scaling bytes", 2, "from 0 to 255");
    folder.refuses("train pictures.twin.labels.csv --scaling bytes", 2, "is for pictures");
}
