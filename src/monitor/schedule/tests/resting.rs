use super::timeline::{NONE, Timeline};
use crate::time_source::TimeSource;

#[test]
fn a_fleet_rests_for_as_long_as_its_last_refit_took() {
    let mut copy = Timeline::with_costs(&[(1, 700)]);
    assert_eq!(copy.after(699).tick(&[1]).started(), NONE);
    assert_eq!(copy.after(1).started(), [1]);
}

#[test]
fn one_slow_refit_lengthens_the_rest_little_and_a_second_in_full() {
    let mut copy = Timeline::with_costs(&[(1, 100)]);
    let mut job = copy.after(100).tick(&[1]).job().unwrap();
    for rest in [200, 2_000] {
        copy.finish(job, |_| 2_000);
        assert_eq!(copy.after(rest - 1).tick(&[1]).started(), NONE);
        job = copy.after(1).job().unwrap();
    }
}

#[test]
fn under_a_backlog_it_rests_25_times_as_long() {
    let mut copy = Timeline::with_costs(&[(1, 700)]);
    copy.set_behind(true);
    assert_eq!(copy.after(17_499).tick(&[1]).started(), NONE);
    assert_eq!(copy.after(1).started(), [1]);
}

#[test]
fn the_long_rest_ends_with_the_backlog() {
    let mut copy = Timeline::with_costs(&[(1, 700)]);
    copy.set_behind(true);
    assert_eq!(copy.after(1_000).tick(&[1]).started(), NONE);
    copy.set_behind(false);
    assert_eq!(copy.tick(&[1]).started(), [1]);
}

#[test]
fn kafka_being_down_lengthens_no_rest() {
    let mut copy = Timeline::with_costs(&[(1, 700)]);
    copy.set_behind(true);
    copy.telemetry.kafka.as_ref().unwrap().down("no broker answers");
    assert_eq!(copy.after(700).tick(&[1]).started(), [1]);
}

#[test]
fn a_fleet_that_failed_is_tried_again_after_30_s_without_a_new_event() {
    let mut copy = Timeline::claiming(&[1]);
    let mut job = copy.tick(&[]).job().unwrap();
    (job[0].failed, job[0].finished) = (true, Some(copy.time.instant()));
    copy.schedule.take_back(job);
    assert_eq!(copy.after(29_999).tick(&[]).started(), NONE);
    assert_eq!(copy.after(1).tick(&[]).started(), [1]);
}

#[test]
fn a_resting_fleet_delays_no_other() {
    let mut copy = Timeline::with_costs(&[(1, 5_000), (2, 10)]);
    copy.tick(&[1]);
    assert_eq!(copy.after(200).tick(&[1, 2]).started(), [2]);
}

#[test]
fn quick_fleets_share_a_job_of_up_to_100_ms_and_a_slow_one_runs_alone() {
    let mut copy = Timeline::with_costs(&[(1, 40), (2, 60), (3, 1), (4, 900), (5, 1), (6, 1)]);
    let jobs = copy.after(900).tick(&[1, 2, 3, 4, 5, 6]).jobs();
    assert_eq!(jobs, [vec![1, 2], vec![3], vec![4], vec![5, 6]]);
}

#[test]
fn a_job_takes_at_most_250_fleets() {
    let fleets = Vec::from_iter(1..=251);
    let mut copy = Timeline::with_costs(&Vec::from_iter(fleets.iter().map(|&fleet| (fleet, 0))));
    assert_eq!(copy.tick(&fleets).jobs(), [&fleets[..250], &fleets[250..]]);
}

#[test]
fn the_fleet_that_has_waited_longest_goes_first_however_often_it_changes() {
    let mut copy = Timeline::with_costs(&[(1, 200), (2, 200), (3, 200)]);
    copy.after(200).tick(&[3]);
    copy.after(200).tick(&[1, 3]);
    copy.after(200).tick(&[1, 2, 3]);
    assert_eq!(copy.jobs(), [[3], [1], [2]]);
}

#[test]
fn a_fleet_is_in_one_job_at_a_time_and_its_rest_begins_when_that_ends() {
    let mut copy = Timeline::claiming(&[1]);
    let job = copy.tick(&[1]).job().unwrap();
    assert_eq!(copy.after(3_000).tick(&[1]).started(), NONE);
    copy.finish(job, |_| 3_000);
    assert_eq!(copy.after(2_999).tick(&[1]).started(), NONE);
    assert_eq!(copy.after(1).started(), [1]);
}
