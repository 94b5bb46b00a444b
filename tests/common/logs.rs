//! Logs with every kind of awkward number, and archives that hold them in tiny frames.

use std::io::Write;

use fastrand::Rng;
use slpz::{FileInfo, Options};

use super::versions::{appended, edited};

/// A program that writes log lines, whose time and counters go on from call to call.
pub struct Logger {
    rng: Rng,
    style: usize,
    line_end: &'static str,
    /// One line in this many has a number that is out of the ordinary.
    pub oddity: u32,
    millis: u64,
    counter: u64,
}

impl Logger {
    pub fn new(seed: u64) -> Logger {
        let mut rng = Rng::with_seed(seed);
        let (style, line_end) = (rng.usize(..4), ["\n", "\n", "\r\n"][rng.usize(..3)]);
        let (millis, counter) = (
            rng.u64(..1 << 34),
            [0, 9_900, u64::from(u32::MAX), 10u64.pow(19) - 300][rng.usize(..4)],
        );
        Logger { rng, style, line_end, oddity: 30, millis, counter }
    }

    fn odd_number(&mut self) -> String {
        let digits = |rng: &mut Rng, len| String::from_iter((0..len).map(|_| rng.digit(10)));
        match self.rng.u8(..8) {
            0 => digits(&mut self.rng, 40),
            1 => format!("-{}", self.counter),
            2 => format!("{:025}", self.counter),
            3 => "2026-02-31 23:59:61,000".to_owned(),
            4 => format!("12:00:00.{}", digits(&mut self.rng, 30)),
            5 => u64::MAX.to_string(),
            6 => "é ٣".to_owned(),
            _ => String::new(),
        }
    }

    fn line(&mut self) -> String {
        const EVENTS: [&str; 4] = [
            "INFO opened the door of room",
            "WARN slow answer from node",
            "INFO sent a packet to",
            "ERROR lost",
        ];
        let is_odd = self.rng.u32(..self.oddity) == 0;
        self.millis =
            if is_odd { self.rng.u64(..1 << 34) } else { self.millis + self.rng.u64(..900) };
        self.counter += self.rng.u64(1..3);
        let (seconds, fraction) = (self.millis / 1000, self.millis % 1000);
        let clock =
            format!("{:02}:{:02}:{:02}", seconds / 3600 % 24, seconds / 60 % 60, seconds % 60);
        let (day, event, room) =
            (seconds / 86_400 % 31 + 1, EVENTS[self.rng.usize(..4)], self.rng.u8(..4) * 11);
        let id = if is_odd { self.odd_number() } else { self.counter.to_string() };
        let line = match self.style {
            0 => format!("2026-02-{day:02} {clock},{fraction:03} {event} {room} id={id}"),
            1 => format!(
                r#"{{"at":"{clock}.{fraction:03}","what":"{event}","n":{id},"time":"2026-02-{day:02}T{clock}.{fraction:03}{:06}Z"}}"#,
                self.rng.u32(..2000)
            ),
            2 => format!(
                "{}.{fraction:03}\t{event}\t{id}\t{room}\t{}",
                1_700_000_000 + seconds,
                self.rng.u32(..) >> self.rng.u8(..32)
            ),
            _ => format!("{id} Feb {day:2} {clock} {event} {:05}", self.counter % 100_000),
        };
        line + self.line_end
    }

    pub fn lines(&mut self, count: usize) -> Vec<u8> {
        (0..count).flat_map(|_| self.line().into_bytes()).collect()
    }
}

/// Days of one log, edited copies of them, and other files in between.
pub fn arbitrary(seed: u64) -> Vec<Vec<u8>> {
    let (mut rng, mut logger) = (Rng::with_seed(seed), Logger::new(seed));
    let mut files = vec![logger.lines(rng.usize(100..250))];
    for _ in 0..4 {
        let (earlier, lines) = (files[rng.usize(..files.len())].clone(), rng.usize(..200));
        files.push(match rng.u8(..10) {
            0 => edited(&mut rng, earlier, 2),
            1 => [earlier, logger.lines(lines)].concat(),
            2 => logger.lines(lines).repeat(2),
            3 => Logger::new(rng.u64(..)).lines(lines),
            4 => [logger.lines(lines), vec![rng.u8(0xF0..)]].concat(),
            _ => logger.lines(lines),
        });
    }
    files
}

/// The `files`, named by their numbers, in tiny frames and members, some of them flushes of a live stream.
pub fn archive_of(seed: u64, files: &[Vec<u8>]) -> Vec<u8> {
    let (mut rng, mut archive) = (Rng::with_seed(seed), slpz::compress(b"").unwrap());
    for member in Vec::from_iter(files.iter().enumerate()).chunks(rng.usize(1..4)) {
        let is_live = rng.bool();
        archive = appended(&archive, &Options::new().numbers(rng.u8(..8) > 0), |writer| {
            for (nth, text) in member {
                writer.begin_file(FileInfo::new(nth.to_string())).unwrap();
                for piece in text.chunks(rng.usize(2000..30_000)) {
                    writer.write_all(piece).unwrap();
                    match rng.u8(..20) {
                        0 => writer.end_frame().unwrap(),
                        1..17 if is_live => writer.checkpoint().unwrap(),
                        1..17 => writer.flush_frame().unwrap(),
                        _ => {}
                    }
                }
            }
        });
    }
    archive
}
