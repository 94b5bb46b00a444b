//! Where `compress` and `decompress` write.

use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use slpz::{Archive, ErrorKind};

use crate::args::{Convert, Packing};
use crate::files::is_dash;
use crate::report::failure::{Failure, Naming, Outcome};
use crate::spelling::escape::{self, name_of};

#[derive(Clone, Copy)]
pub enum Direction {
    Compress(Packing),
    Decompress,
}

pub fn target_for(path: &Path, direction: Direction, args: &Convert) -> Outcome<PathBuf> {
    if let Some(output) = &args.output {
        return Ok(output.clone());
    } else if args.stdout || is_dash(path) {
        return Ok("-".into());
    }
    let (name, suffix) = (name_of(path), &args.naming.suffix);
    // Check the file's type before opening it, since opening a FIFO waits for a writer.
    if !path.metadata().of(&name)?.is_file() {
        return Err(Failure::of(
            name,
            "it is not a regular file; say where to write with -c or -o",
        ));
    }
    let cause = match (direction, suffix.removed_from(path)) {
        (Direction::Compress(_), Some(_)) if !args.force => {
            let found = escape::readable(suffix.of(path).unwrap_or_default().as_bytes());
            format!(
                "it already ends in {found}; use -d to decompress it, or -f to compress it again"
            )
        }
        (Direction::Compress(Packing { unpack: Some(formats), .. }), _) => {
            return Ok(suffix.added_to(&formats.unpacked_name(path)));
        }
        (Direction::Compress(_), _) => return Ok(suffix.added_to(path)),
        (Direction::Decompress, Some(plain)) => {
            return Ok(if is_dash(&plain) { "./-".into() } else { plain });
        }
        (Direction::Decompress, None) => {
            match Archive::open(BufReader::new(File::open(path).of(&name)?)) {
                Err(error) if error.kind() == ErrorKind::NotAnArchive => {
                    return Err(Failure::of_library(name, &error));
                }
                _ => format!("its name does not end in {suffix}; say where to write with -c or -o"),
            }
        }
    };
    Err(Failure::of(name, cause))
}
