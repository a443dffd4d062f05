//! Takes from recordings of the sweep, which start at any time and run on another clock.

mod arrivals;
mod clock;
mod damage;
mod deconvolution;
mod diagnosis;
mod gain;
mod noise;
mod repeat;
mod start;
mod take;
