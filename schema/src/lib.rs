//! The Cap'n Proto wire contract of Supplyline.
