use std::cell::{Cell, RefCell};
use std::ops::Range;

use super::*;
use crate::time_source::ManualTime;

const EVENT: &[u8] = br#"{"unit": "a", "age": 1}"#;
const FULL: i64 = 30_000;

fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

/// One partition. Waiting on it passes the time.
struct Partition {
    time: Arc<ManualTime>,
    /// The unread messages, each with when it arrives.
    unread: VecDeque<(Instant, Option<&'static [u8]>)>,
    read: i64,
    confirmed: Cell<i64>,
    /// Each position that was confirmed, but for repeats.
    moves: RefCell<Vec<i64>>,
    paused: bool,
    polls: usize,
}

impl Source for Partition {
    type Checkpoint = i64;

    fn poll(&mut self, timeout: Duration, take: impl FnOnce(Record<'_>)) -> bool {
        self.polls += 1;
        let now = self.time.instant();
        let next = self.unread.pop_front_if(|(at, _)| !self.paused && *at <= now + timeout);
        let Some((at, payload)) = next else {
            self.time.advance(timeout);
            return false;
        };
        self.time.advance(at.saturating_duration_since(now));
        let offset = self.read;
        take(Record { topic: "t", partition: 0, offset, timestamp: 0, key: None, payload });
        self.read += 1;
        true
    }

    fn checkpoint(&mut self) -> i64 {
        self.read
    }

    fn confirm(&self, &position: &i64) {
        if self.confirmed.replace(position) != position {
            self.moves.borrow_mut().push(position);
        }
    }

    fn set_paused(&mut self, pause: bool) {
        self.paused = pause;
    }
}

/// Writes that get only as far as the test lets them.
struct Database {
    time: Arc<ManualTime>,
    /// The offsets in each batch.
    batches: Vec<Vec<i64>>,
    /// What each write has yet to report. `None` is the death of its task.
    reports: Vec<VecDeque<Option<Stage>>>,
}

impl Writer for Database {
    type Ticket = usize;

    fn start(&mut self, arrivals: Vec<Arrival>) -> usize {
        let offset = |arrival: &Arrival| match arrival.message.origin {
            Origin::Kafka { offset, .. } => offset,
            Origin::Http { .. } => unreachable!(),
        };
        self.batches.push(arrivals.iter().map(offset).collect());
        self.reports.push(VecDeque::new());
        self.reports.len() - 1
    }

    fn news(&mut self, &write: &usize, wait: Duration) -> anyhow::Result<Option<Stage>> {
        match self.reports[write].pop_front() {
            Some(None) => anyhow::bail!("the task has stopped"),
            Some(stage) => Ok(stage),
            None => {
                self.time.advance(wait);
                Ok(None)
            }
        }
    }
}

type Timeline = Pipeline<Partition, Database>;

impl Timeline {
    fn begin() -> Self {
        let time = ManualTime::new();
        let partition = Partition {
            time: time.clone(),
            unread: VecDeque::new(),
            read: 0,
            confirmed: Cell::new(0),
            moves: Default::default(),
            paused: false,
            polls: 0,
        };
        let database = Database { time: time.clone(), batches: Vec::new(), reports: Vec::new() };
        let decoder =
            Decoder { catalog: Arc::default(), kafka: Default::default(), time: time.clone() };
        let tombstones = IntCounter::new("tombstones", "Tombstones.").unwrap();
        Self::new(partition, database, decoder.into(), tombstones, time)
    }

    fn arrives(&mut self, after: Duration, payload: Option<&'static [u8]>) {
        self.source.unread.push_back((self.time.instant() + after, payload));
    }

    fn backlog(&mut self, events: i64) {
        (0..events).for_each(|_| self.arrives(Duration::ZERO, Some(EVENT)));
    }

    fn reaches(&mut self, write: usize, stage: Stage) {
        self.writer.reports[write].push_back(Some(stage));
    }

    fn steps(&mut self, count: usize) {
        (0..count).for_each(|_| self.step().unwrap());
    }

    /// The first offset of each batch written and the one after its last, with none missing.
    fn written(&self) -> Vec<(i64, i64)> {
        let span = |offsets: &Vec<i64>| {
            let span @ Range { start, end } = offsets[0]..offsets[offsets.len() - 1] + 1;
            assert!(offsets.iter().copied().eq(span));
            (start, end)
        };
        self.writer.batches.iter().map(span).collect()
    }

    fn positions(&self) -> Vec<i64> {
        self.source.moves.borrow().clone()
    }
}

#[test]
fn a_backlog_is_cut_at_30_000_events() {
    let mut stream = Timeline::begin();
    stream.backlog(FULL + 7);
    stream.steps(1);
    stream.reaches(0, Stage::Committed);
    stream.steps(1);
    assert_eq!(stream.written(), [(0, FULL), (FULL, FULL + 7)]);
}

#[test]
fn large_messages_are_cut_at_8_mib() {
    static MEBIBYTE: [u8; 1 << 20] = [b'x'; 1 << 20];
    let mut stream = Timeline::begin();
    (0..10).for_each(|_| stream.arrives(Duration::ZERO, Some(&MEBIBYTE)));
    stream.steps(1);
    assert_eq!(stream.written(), [(0, 8)]);
}

#[test]
fn a_trickle_is_written_25_ms_after_its_first_event() {
    let mut stream = Timeline::begin();
    let began = stream.time.instant();
    for after in [100, 110, 124, 126, 130] {
        stream.arrives(ms(after), Some(EVENT));
    }
    stream.steps(1);
    assert_eq!((stream.written(), stream.time.since(began)), (vec![(0, 3)], ms(125)));
}

#[test]
fn a_trickle_gathers_until_the_write_before_it_has_committed() {
    let mut stream = Timeline::begin();
    stream.backlog(1);
    stream.steps(1);
    stream.reaches(0, Stage::Inserted);
    for _ in 0..3 {
        stream.backlog(1);
        stream.steps(1);
    }
    assert_eq!(stream.written(), [(0, 1)]);
    stream.reaches(0, Stage::Committed);
    stream.steps(1);
    assert_eq!(stream.written(), [(0, 1), (1, 4)]);
}

#[test]
fn the_position_passes_only_what_has_committed() {
    let mut stream = Timeline::begin();
    stream.backlog(3);
    stream.steps(1);
    stream.backlog(2);
    stream.reaches(0, Stage::Inserted);
    stream.steps(5);
    assert!(stream.positions().is_empty());
    stream.reaches(0, Stage::Committed);
    stream.steps(5);
    assert_eq!(stream.positions(), [3]);
    stream.reaches(1, Stage::Committed);
    stream.steps(1);
    assert_eq!(stream.positions(), [3, 5]);
}

#[test]
fn a_backlog_overlaps_three_batches_and_no_more() {
    let mut stream = Timeline::begin();
    stream.backlog(3 * FULL + 1);
    stream.steps(4);
    assert_eq!(stream.written(), [(0, FULL)], "the second write waits for the first one's keys");
    stream.reaches(0, Stage::Inserted);
    stream.steps(1);
    stream.reaches(1, Stage::Inserted);
    stream.steps(4);
    assert_eq!(stream.written(), [(0, FULL), (FULL, 2 * FULL)]);
    assert_eq!(stream.source.read, 3 * FULL);
}

#[test]
fn positions_move_in_order_when_writes_commit_out_of_order() {
    let mut stream = Timeline::begin();
    stream.backlog(2 * FULL);
    stream.steps(1);
    stream.reaches(0, Stage::Inserted);
    stream.steps(1);
    stream.reaches(1, Stage::Committed);
    stream.steps(3);
    assert!(stream.positions().is_empty());
    stream.reaches(0, Stage::Committed);
    stream.steps(1);
    assert_eq!(stream.positions(), [FULL, 2 * FULL]);
}

#[test]
fn tombstones_are_counted_and_move_the_position_but_never_past_a_write() {
    let mut stream = Timeline::begin();
    stream.arrives(Duration::ZERO, None);
    stream.steps(1);
    assert_eq!((stream.written(), stream.positions()), (vec![], vec![1]));
    stream.backlog(1);
    stream.steps(1);
    stream.arrives(Duration::ZERO, None);
    stream.steps(3);
    assert_eq!(stream.positions(), [1]);
    stream.reaches(0, Stage::Committed);
    stream.steps(1);
    assert_eq!((stream.written(), stream.positions()), (vec![(1, 2)], vec![1, 2, 3]));
    assert_eq!(stream.tombstones.get(), 2);
}

#[test]
fn a_write_stalled_for_3_s_pauses_the_consumer_which_polls_on_and_then_resumes() {
    let mut stream = Timeline::begin();
    stream.backlog(2 * FULL + 5);
    let began = stream.time.instant();
    while stream.time.since(began) <= ms(3_000) {
        stream.steps(1);
        assert!(!stream.source.paused);
    }
    let polls = stream.source.polls;
    stream.steps(10);
    assert!(stream.source.paused);
    assert_eq!((stream.source.polls - polls, stream.source.read), (10, 2 * FULL));

    stream.reaches(0, Stage::Committed);
    stream.steps(2);
    assert!(!stream.source.paused);
    stream.reaches(1, Stage::Committed);
    stream.steps(1);
    assert_eq!(stream.written(), [(0, FULL), (FULL, 2 * FULL), (2 * FULL, 2 * FULL + 5)]);
}

#[test]
fn a_stalled_write_pauses_nothing_while_the_next_batch_has_room() {
    let mut stream = Timeline::begin();
    stream.backlog(1);
    stream.steps(1);
    stream.source.time.advance(ms(60_000));
    stream.backlog(1);
    stream.steps(1);
    assert_eq!((stream.source.paused, stream.source.read), (false, 2));
}

#[test]
fn a_stop_confirms_the_write_in_progress_and_leaves_the_rest_to_be_read_again() {
    let mut stream = Timeline::begin();
    for _ in 0..2 {
        stream.backlog(2);
        stream.steps(1);
    }
    stream.reaches(0, Stage::Committed);
    stream.finish().unwrap();
    assert_eq!((stream.written(), stream.positions()), (vec![(0, 2)], vec![2]));
}

#[test]
fn a_stop_gives_up_on_a_stalled_write_after_3_s() {
    let mut stream = Timeline::begin();
    stream.backlog(2);
    stream.steps(1);
    let stopped = stream.time.instant();
    stream.finish().unwrap();
    assert_eq!((stream.time.since(stopped), stream.positions()), (ms(3_000), vec![]));
}

#[test]
fn a_writer_that_dies_ends_the_stream_with_its_batch_unconfirmed() {
    let mut stream = Timeline::begin();
    stream.backlog(2);
    stream.steps(1);
    stream.writer.reports[0].push_back(None);
    assert!(stream.step().is_err());
    assert!(stream.positions().is_empty());
}
