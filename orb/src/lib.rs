//! A light object request broker over ZeroMQ and Cap'n Proto.
