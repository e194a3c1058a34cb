//! From a picture's file to its pixels, through the `image` crate.

use super::picture::{Picture, Size};
use super::resize::{WHITE, resize};
use crate::read::limits::{MAX_PICTURE_BYTES, MAX_PICTURE_SIDE};
use crate::read::panics::without_panic;
use crate::{Error, Result, text};
use image::metadata::Orientation;
use image::{ColorType, DynamicImage, ImageBuffer, ImageDecoder, ImageError, ImageReader, Limits};
use std::io::Cursor;

/// Reads and checks the header.
pub(super) fn size(picture: &Picture) -> Result<Size> {
    with_decoder(picture, |decoder, turn| {
        let (width, height) = decoder.dimensions();
        let [height, width] = turned([height as usize, width as usize], turn);
        let colour = decoder.color_type();
        let (has_colour, is_deep) = (colour.has_color(), sample_bytes(colour) == 2);
        Ok(Size { height, width, has_colour, is_deep, bytes: decoder.total_bytes() })
    })
}

/// The upright picture in this `shape`, which has 1 or 3 channels.
pub(super) fn decode(picture: &Picture, shape: [usize; 3]) -> Result<Vec<u8>> {
    with_decoder(picture, |decoder, turn| {
        let ((width, height), colour) = (decoder.dimensions(), decoder.color_type());
        let mut pixels = vec![0; decoder.total_bytes() as usize];
        decoder.read_image_boxed(&mut pixels).map_err(refusal)?;
        let old = [height as usize, width as usize, if colour.has_color() { 3 } else { 1 }];
        let line_bytes = pixels.len() / old[0];
        // It is turned once it is small, which saves a copy of the whole.
        let [height, width] = turned([shape[0], shape[1]], turn);
        let small = resize(old, [height, width, shape[2]], |row, line| {
            opaque_samples(&pixels[row * line_bytes..][..line_bytes], colour, line)
        });
        let (width, height) = (width as u32, height as u32);
        let small = match shape[2] {
            1 => ImageBuffer::from_raw(width, height, small).map(DynamicImage::ImageLuma8),
            _ => ImageBuffer::from_raw(width, height, small).map(DynamicImage::ImageRgb8),
        };
        let mut small = small.expect("it was resized to that shape");
        small.apply_orientation(turn);
        Ok(small.into_bytes())
    })
}

/// Hands `work` the decoder of a picture that is within the limits, and how to turn it upright.
fn with_decoder<T>(
    picture: &Picture,
    work: impl FnOnce(Box<dyn ImageDecoder + '_>, Orientation) -> Result<T>,
) -> Result<T> {
    let content = picture.content()?;
    ensure!(!is_cut_off_jpeg(&content), Input, "the picture is damaged: it is cut off");
    let decode = || {
        let mut reader = ImageReader::new(Cursor::new(&*content)).with_guessed_format()?;
        let mut limits = Limits::default();
        limits.max_alloc = Some(2 * MAX_PICTURE_BYTES);
        reader.limits(limits);
        let mut decoder = reader.into_decoder().map_err(refusal)?;
        let (width, height) = decoder.dimensions();
        ensure!(width > 0 && height > 0, Input, "the picture has no pixels");
        ensure!(
            width.max(height) <= MAX_PICTURE_SIDE && decoder.total_bytes() <= MAX_PICTURE_BYTES,
            too_large().context(format!("{width} by {height} pixels"))
        );
        // Viewers also show a picture whose tags are damaged as it is stored.
        let turn = decoder.orientation().unwrap_or(Orientation::NoTransforms);
        work(Box::new(decoder), turn)
    };
    without_panic(decode).unwrap_or_else(|| bail!(Input, "the picture is damaged"))
}

fn too_large() -> Error {
    let most = text::bytes(MAX_PICTURE_BYTES);
    error!(Input, "the picture is too large; the limits are {MAX_PICTURE_SIDE} a side, and {most}")
}

fn refusal(error: ImageError) -> Error {
    match error {
        ImageError::Limits(_) => too_large(),
        ImageError::Unsupported(why) => {
            error!(Input, "the picture is damaged, or of a kind that is not read: {why}")
        }
        why => error!(Input, "the picture is damaged: {}", why.to_string().trim()),
    }
}

/// The decoder would fill in what is missing with grey, so this looks for the closing marker.
fn is_cut_off_jpeg(content: &[u8]) -> bool {
    let Some(mut rest) = content.strip_prefix(b"\xff\xd8") else { return false };
    while let Some(start) = memchr::memchr(0xff, rest) {
        let length = match rest[start + 1..] {
            [0xd9, ..] => return false,
            // A segment may hold a thumbnail, with a closing marker of its own.
            [0xc0..=0xcf | 0xda..=0xfe, high, low, ..] => {
                2 + usize::from(u16::from_be_bytes([high, low]))
            }
            _ => 1,
        };
        rest = rest.get(start + length..).unwrap_or_default();
    }
    true
}

fn turned([height, width]: [usize; 2], turn: Orientation) -> [usize; 2] {
    // These values of the EXIF tag have a quarter turn in them.
    if turn.to_exif() >= 5 { [width, height] } else { [height, width] }
}

fn sample_bytes(colour: ColorType) -> usize {
    usize::from(colour.bytes_per_pixel() / colour.channel_count())
}

/// Widens a line of `pixels` to 16 bits a sample, and lays it over white.
fn opaque_samples(pixels: &[u8], colour: ColorType, line: &mut [u16]) {
    if matches!(colour, ColorType::L8 | ColorType::Rgb8) {
        return line.iter_mut().zip(pixels).for_each(|(it, &byte)| *it = u16::from(byte) * 257);
    }
    let sample = |bytes: &[u8]| match *bytes {
        [a, b] => u64::from(u16::from_ne_bytes([a, b])),
        [a, b, c, d] => (f32::from_ne_bytes([a, b, c, d]).clamp(0.0, 1.0) * WHITE as f32) as u64,
        _ => u64::from(bytes[0]) * 257,
    };
    let channels = if colour.has_color() { 3 } else { 1 };
    let pixels = pixels.chunks(colour.bytes_per_pixel().into());
    for (opaque, pixel) in line.chunks_mut(channels).zip(pixels) {
        let samples = pixel.chunks(sample_bytes(colour)).map(sample);
        let alpha = samples.clone().nth(channels).unwrap_or(WHITE);
        for (opaque, sample) in opaque.iter_mut().zip(samples) {
            *opaque = ((sample * alpha + WHITE * (WHITE - alpha) + WHITE / 2) / WHITE) as u16;
        }
    }
}
