#pragma once

#include "output/manifest.h"

#include <leeward/base/communicator.h>
#include <leeward/base/log.h>

namespace leeward
{
  /// The output directory. Only a file that is still as Leeward wrote it is ever deleted or
  /// replaced. Any other that is in the way moves to a subdirectory. All functions but path() are
  /// collective.
  class OutputDirectory
  {
  public:
    /// Creates the directory, tries it, and keeps other runs out of it.
    OutputDirectory(std::filesystem::path location, const Communicator &communicator, Log &log);

    const Communicator communicator;

    std::filesystem::path
    path(const std::string &name) const
    {
      return directory / name;
    }

    /// Whether a name is one of Leeward's own, and not one that a model has chosen.
    static bool
    is_reserved(std::string name);

    /// Makes room for a new run. An earlier run's files are deleted. If it left checkpoints they
    /// all move to a subdirectory instead.
    void
    clear_earlier_run();

    /// On the root: what a resumed run may keep of a table. An edited one gives nothing.
    std::string
    earlier_table(const std::string &name) const;

    /// Each rank calls `write` with the path of its own file, unless its name is empty. `names` has
    /// those of all ranks.
    void
    write_by_rank(const std::vector<std::string>                           &names,
                  const std::function<void(const std::filesystem::path &)> &write);

    /// Calls `write` with the path of a new, empty draft, and publishes it unless that throws. So
    /// no file is ever half written.
    void
    write_through_draft(const std::string                                        &name,
                        const std::function<void(const std::filesystem::path &)> &write);

    /// The root's `contents` count.
    void
    write(const std::string &name, const std::string &contents);
    void
    append(const std::string &name, const std::string &contents);

    /// Adds `text` to a file that ends with `ending`, in a time that does not grow with the file.
    /// Returns false, and leaves the file as it was, if the file has changed or cannot grow.
    bool
    insert_before_ending(const std::string &name,
                         const std::string &text,
                         const std::string &ending);

    /// Removes those of the files so far whose names start with `prefix`, and for which the root's
    /// `is_obsolete` holds.
    void
    remove_if(const std::string                              &prefix,
              const std::function<bool(const std::string &)> &is_obsolete);

  private:
    // The functions below run on the root alone.

    /// Moves a file aside unless it is ours.
    void
    protect(const std::string &file);
    void
    move_aside(const std::string &name);

    /// Makes way for a name, and removes the subdirectories that this leaves empty.
    void
    remove(const std::string &name);

    std::filesystem::path directory;
    Log                  &log;

    /// On the root only.
    std::optional<Manifest> manifest;

    /// Where files move to, once one has.
    std::filesystem::path shelter;

    /// For the files of insert_before_ending(): all but the ending.
    std::map<std::string, Fingerprint> bodies;
  };

  std::string
  checkpoint_name(long step);

  /// The step in the name of a checkpoint, or -1 for any other name.
  long
  checkpoint_step(const std::string &name);

  /// "solution-00012", to which a frame's files add their endings.
  std::string
  frame_stem(std::size_t index);

  /// The index in the name of a frame's file, or -1.
  long
  frame_index(const std::string &name);
} // namespace leeward
