#pragma once

#include <string>
#include <vector>

namespace leeward
{
  /// A file that holds cells.
  struct PieceFile
  {
    std::string path;

    /// In a .vtm file: its own name, and that of the block around it.
    std::string name  = {};
    std::string block = {};
  };

  /// The files that a .pvtu, a .vtm or the like lists, at any depth. Any other file is one piece.
  std::vector<PieceFile>
  list_pieces(const std::string &path, const std::string &origin);
} // namespace leeward
