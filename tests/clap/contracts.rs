//! What the plugin tells a CLAP host, and when.

use crate::handlers::Calls;
use crate::host::{ARRAY, Host};
use crate::models::BAR_MODEL;
use crate::signals::{HOP, silence};
use crate::tracking::{free_port, recentre_until, wait_for};

const LATENCY_CHANGED: Calls = Calls {
    request_restart: 0,
    latency_changed: 1,
    mark_dirty: 0,
};

#[test]
fn the_latency_changes_during_activation_with_no_restart_and_the_tail_is_known_at_once() {
    let mut host = Host::new(ARRAY);
    for (rate_hz, latency) in [(48_000.0, 640), (96_000.0, 1280)] {
        host.activate(rate_hz);
        assert_eq!(host.take_calls(), LATENCY_CHANGED);
        assert_eq!(host.latency_samples(), latency);
        assert!(host.tail().is_infinite());
        host.play(&silence(HOP), &[], || 128);
        assert_eq!(host.take_calls(), Calls::default());
    }
}

#[test]
fn a_new_latency_asks_for_one_restart_and_is_reported_in_it() {
    let mut host = Host::running(ARRAY, 48_000.0);
    host.take_calls();
    host.play(&silence(HOP), &[(0, "Latency", 1.0)], || 128);
    let restart = Calls {
        request_restart: 1,
        ..Calls::default()
    };
    let calls = wait_for(|| Some(host.take_calls()).filter(|calls| *calls != Calls::default()));
    assert_eq!(calls, restart);
    assert_eq!(host.latency_samples(), 640);
    host.activate(48_000.0);
    assert_eq!(host.take_calls(), LATENCY_CHANGED);
    assert_eq!(host.latency_samples(), 640 + 1536);
}

#[test]
fn a_recentre_marks_the_project_as_changed_and_loading_a_state_does_not() {
    let mut host = Host::running(ARRAY, 48_000.0);
    let state = host.state_with_model(BAR_MODEL);
    assert!(host.load(&state));
    let port = free_port();
    let changes = [
        (0, "Listener 1 Port", port.into()),
        (0, "Listener 2 Port", port.into()),
        (0, "Pose Source", 1.0),
    ];
    host.play(&silence(HOP), &changes, || 128);
    assert_eq!(host.take_calls().mark_dirty, 0);
    recentre_until(port, || host.take_calls().mark_dirty > 0);
}
