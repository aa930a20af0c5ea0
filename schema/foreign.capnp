@0xf1b7d43a96c2e058;
# What Basic lacks for a model that runs in a process of its own. That process is started with an
# endpoint, and there calls ToSimulator.register with an object that serves both interfaces.

struct Setting {
  name @0 :Text;           # The model's full name.
  files @1 :List(File);    # The first holds the class, and can import the others.
  className @2 :Text;
  parameters @3 :Text;     # A JSON object.
  inputs @4 :List(Text);
  outputs @5 :List(Text);
  seed @6 :UInt64;         # Its own, for this replication.
  end @7 :UInt64;          # The tick before which the run ends, or never if that is not known.
  message @8 :Text;        # The struct that it exchanges, after its file, such as "value.Value".

  struct File {
    name @0 :Text;
    text @1 :Text;
  }
}

struct Figure {
  name @0 :Text;
  value @1 :Float64;
}

interface Foreign {
  setUp @0 (setting :Setting) -> ();
  # Loads the code. It comes first, and Basic.initialize follows.

  save @1 () -> (state :Data);
  # Fails, and changes nothing, if the model cannot save its state.

  restore @2 (state :Data) -> ();

  results @3 (elapsed :UInt64) -> (figures :List(Figure));
  # What it has to show when the run ends, `elapsed` after its last change of state.
}
