//! `evaluate`, and what it shows of trained models.

use crate::folder::Folder;

#[test]
fn a_model_that_knows_its_drivers_and_trims_is_flat_where_one_that_does_not_is_not() {
    let folder = Folder::with_small_rig();
    let response = "20 80\n300 80\n1000 90\n3000 80\n8000 72\n20000 85\n";
    folder.write("peaky.frd", response);
    let real_rig = "channel,x,y,response,gain,delay,invert\n\
                    1,-0.4,0,peaky.frd,-6,1,yes\n\
                    2,-0.15,0,peaky.frd,0,0,no\n\
                    5,0.15,0,peaky.frd,3,0,no\n\
                    6,0.4,0,peaky.frd,0,0.5,yes\n";
    folder.write("real.csv", real_rig);
    let tone_and_score_db = |trained_for: &str| {
        let train = format!("train --rig {trained_for} --recipe recipe.toml --steps 100 --force");
        folder.run(&train);
        let figures =
            folder.json("evaluate --model model.safetensors --rig real.csv --rt60 0.1 --json");
        ["tone_db", "score"].map(|key| figures["seats"][key].as_f64().unwrap())
    };
    let [naive_tone_db, naive_score_db] = tone_and_score_db("rig.csv");
    let [informed_tone_db, informed_score_db] = tone_and_score_db("real.csv");
    assert!(informed_tone_db < 1.2, "{informed_tone_db}");
    assert!(naive_tone_db > 3.0, "{naive_tone_db}");
    assert!(
        informed_score_db > naive_score_db + 3.0,
        "{informed_score_db} {naive_score_db}"
    );
}

#[test]
fn the_shipped_model_beats_contrast_control_follows_tilt_and_gains_from_an_empty_seat() {
    let figures = Folder::new().json("evaluate --json --seed 7");
    let figure = |pointer: &str| figures.pointer(pointer).unwrap().as_f64().unwrap();
    for placement in ["seats", "moved", "tilted"] {
        let model_db = figure(&format!("/{placement}/score"));
        let peer_db = figure(&format!("/peers/contrast_control/{placement}/score"));
        assert!(model_db > peer_db, "{figures:#}");
    }

    assert!(figure("/tilted/score") > figure("/peers/fixed_at_the_seats/tilted/score"));
    let model_deg = figure("/tilted/interaural_deg");
    let fixed_deg = figure("/peers/fixed_at_the_seats/tilted/interaural_deg");
    assert!(model_deg < 0.7 * fixed_deg, "{figures:#}");

    for metric in ["xtc1", "xtc2"] {
        let alone_db = figure(&format!("/solo/{metric}"));
        let together_db = figure(&format!("/seats/{metric}"));
        assert!(alone_db > together_db + 0.3, "{figures:#}");
    }
}
