@0xe57a3c0d81b6f492;
# The faster protocol, for simulators that host whole blocks of models.

struct Piece {
  bytes @0 :Data;
}
