//! The real binary and the public library, against closed forms, reference values and identities.

mod elements;
mod exact;
mod process;
mod values;

mod batches;
mod catalogue;
mod certificates;
mod classify;
mod closed_forms;
mod digits;
mod eigenfunctions;
mod eigenvalues;
mod files;
mod flags;
mod formats;
mod formulas;
mod general;
mod green;
mod identities;
mod inequality;
mod intervals;
mod manual;
mod paper;
mod plots;
mod problem_files;
mod references;
mod resonances;
mod scans;
mod scattering;
mod singular;
mod slow_tails;
mod spectrum;
mod systems;
mod tables;
mod trust;
