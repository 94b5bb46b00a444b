//! Frames with lifted numbers.

use std::io::Write;

use super::{Recipe, texts};
use crate::common::versions::appended;

pub fn all() -> Vec<Recipe> {
    vec![Recipe {
        name: "numbers",
        text: texts::log(30),
        write: |text| {
            let ((first, second), options) =
                (text.split_at(text.len() / 2), slpz::Options::new().numbers(true));
            appended(&slpz::compress_with(first, &options).unwrap(), &options, |writer| {
                writer.write_all(second).unwrap()
            })
        },
        has_its_feature: |archive| {
            let [first, second] = Vec::from_iter(archive.frames())[..] else { return false };
            first.metadata.lift.is_some()
                && second
                    .metadata
                    .lift
                    .is_some_and(|lift| lift.continues == 1 && lift.template_steps > 0)
                && second.numbers.definitions < second.numbers.descriptions.len() as u64
        },
    }]
}
