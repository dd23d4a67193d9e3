#pragma once

#include <leeward/base/communicator.h>
#include <leeward/base/log.h>
#include <leeward/output/file.h>

#include <set>

namespace leeward
{
  /// The output directory. A manifest in it lists the files that Leeward wrote, and no other file
  /// is ever deleted. All functions but path() are collective.
  class OutputDirectory
  {
  public:
    /// Creates the directory and tries it.
    OutputDirectory(std::filesystem::path location, const Communicator &communicator);

    const Communicator communicator;

    std::filesystem::path
    path(const std::string &name) const
    {
      return directory / name;
    }

    /// Makes room for a new run. An earlier run's files are deleted. If it left checkpoints they
    /// all move to a subdirectory instead, as does any file of the user's that bears one of our
    /// names.
    void
    clear_earlier_run(Log &log);

    /// Enters files in the manifest, before they are written.
    void
    announce(const std::vector<std::string> &names);

    /// A file is written under this name, and then published, so that none is ever half written.
    static std::string
    draft_of(const std::string &name)
    {
      return name + ".tmp";
    }

    /// Calls `write` with the path of a new, empty draft, and publishes it unless that throws.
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

    /// Deletes those of our own files for which the root's `is_obsolete` holds.
    void
    remove_if(const std::function<bool(const std::string &)> &is_obsolete);

  private:
    void
    write_manifest() const;
    void
    touch_manifest() const;
    bool
    is_own(const std::string &name) const;
    void
    move_aside(const std::vector<std::string> &names, Log &log) const;

    std::filesystem::path directory;

    /// On the root only.
    std::set<std::string> manifest;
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
