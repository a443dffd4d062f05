//! The supervisor with simulated devices, whose audio the test runs by hand.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;
use std::{array, mem, thread};

use anyhow::{Result, ensure};
use bsann_plugin::standalone::{Clocks, Plugin, Processor};
use bsann_standalone::{
    Audio, Backend, Devices, Health, Mailbox, Report, Shared, Stream, Supervisor, System, Wanted,
};

#[derive(Clone, Default)]
struct Card(Arc<Mutex<CardState>>);

#[derive(Default)]
struct CardState {
    is_unplugged: bool,
    /// The next stream has too few outputs for the model.
    is_narrow: bool,
    open: Option<(Processor, Arc<Health>)>,
}

struct CardStream(Card);

impl Backend for Card {
    fn list(&mut self, _: System) -> Result<Devices> {
        Ok(Devices::default())
    }

    fn open(
        &mut self,
        _: &mut Audio,
        plugin: &Plugin,
        health: &Arc<Health>,
    ) -> Result<Box<dyn Stream>> {
        let mut card = self.0.lock().unwrap();
        ensure!(!card.is_unplugged, "the card is not there");
        let outputs = if mem::take(&mut card.is_narrow) {
            2
        } else {
            24
        };
        card.open = Some((
            plugin.processor(48_000, outputs, Vec::new(), Clocks::One),
            health.clone(),
        ));
        Ok(Box::new(CardStream(self.clone())))
    }

    fn give_back(&mut self, _: &mut Audio) -> Result<()> {
        Ok(())
    }
}

impl Stream for CardStream {
    fn describe(&self) -> String {
        "to the card".to_owned()
    }

    fn rate_hz(&self) -> u32 {
        48_000
    }

    fn can_rest(&self) -> bool {
        false
    }

    fn tend(&mut self, _: Wanted) -> Result<Report> {
        ensure!(!self.0.0.lock().unwrap().is_unplugged, "it was unplugged");
        Ok(Report::default())
    }
}

impl Drop for CardStream {
    fn drop(&mut self) {
        self.0.0.lock().unwrap().open = None;
    }
}

impl Card {
    /// The outputs' peak for a tone. With no renderer, channels of unequal lengths make the plugin
    /// panic.
    fn play(&self, last_channels_frames: usize) -> f32 {
        let tone = |frames: usize| (0..frames).map(|n| 0.1 * (0.1 * n as f32).sin()).collect();
        let mut channels: [Vec<f32>; 24] = array::from_fn(|_| tone(4096));
        channels[23] = tone(last_channels_frames);
        let mut card = self.0.lock().unwrap();
        let (processor, health) = card.open.as_mut().unwrap();
        health.pulse.beat();
        processor.process(&mut channels.each_mut().map(|channel| &mut channel[..]));
        channels
            .iter()
            .flatten()
            .fold(0.0, |peak, sample| sample.abs().max(peak))
    }
}

/// `test` gets the card, and a way to wait for a line of the log.
fn supervise(plugin: &Plugin, card: Card, test: impl FnOnce(&Card, &dyn Fn(&str))) {
    struct EndOnDrop<'a>(&'a Shared);
    impl Drop for EndOnDrop<'_> {
        fn drop(&mut self) {
            self.0.is_ending.store(true, SeqCst);
        }
    }
    let shared = Shared::default();
    let folder = tempfile::tempdir().unwrap();
    let mailbox = Mailbox::beside(&folder.path().join("set-up.json"));
    let (sender, lines) = mpsc::channel();
    // The deadline only ends a failing test.
    let expect = |text: &str| {
        let next = || -> String { lines.recv_timeout(Duration::from_secs(30)).expect(text) };
        while !next().contains(text) {}
    };
    thread::scope(|scope| {
        scope.spawn(|| {
            let log = |line: &str| sender.send(line.to_owned()).unwrap();
            Supervisor::new(card.clone(), plugin, &shared, None, &mailbox, &log)
                .run()
                .unwrap();
        });
        let _end = EndOnDrop(&shared);
        expect("Playing to the card");
        test(&card, &expect);
    });
}

#[test]
fn a_panic_on_the_audio_thread_is_muted_logged_and_recovered_from() {
    let card = Card::default();
    card.0.lock().unwrap().is_narrow = true;
    supervise(&Plugin::default(), card, |card, expect| {
        assert_eq!(card.play(1), 0.0);
        expect("Muted: a fault in BSANN stopped the audio");
        expect("Playing to the card");
        expect("No longer muted");
        assert!(card.play(4096) > 0.01);
    });
}

#[test]
fn a_card_that_goes_and_comes_back_is_logged_with_its_reasons() {
    let plugin = Plugin::default();
    supervise(&plugin, Card::default(), |card, expect| {
        card.0.lock().unwrap().is_unplugged = true;
        expect("Muted: it was unplugged");
        expect("Waiting: the card is not there");
        card.0.lock().unwrap().is_unplugged = false;
        expect("No longer muted");
        assert_eq!(plugin.silences(), []);
    });
}
