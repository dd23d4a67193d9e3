#include <leeward/base/errors.h>
#include <leeward/base/text.h>
#include <leeward/output/directory.h>

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <fstream>
#include <regex>

namespace leeward
{
  namespace
  {
    namespace fs = std::filesystem;

    const std::string manifest_name = ".leeward-files";

    std::string
    padded(const std::size_t number, const std::size_t width)
    {
      const std::string digits = std::to_string(number);
      return std::string(width - std::min(width, digits.size()), '0') + digits;
    }

    long
    number_in(const std::string &name, const std::regex &pattern)
    {
      std::smatch match;
      return std::regex_match(name, match, pattern) ? std::stol(match[1]) : -1;
    }

    bool
    is_output_name(std::string name)
    {
      static const std::set<std::string> fixed = {
        "solution.pvd", "solution.csv",    "history.csv",    "parameters.prm",
        "summary.json", "convergence.csv", "boundaries.csv", "probes.csv"};
      if (fs::path(name).extension() == ".tmp")
        name = fs::path(name).stem();
      return fixed.count(name) > 0 || checkpoint_step(name) >= 0 || frame_index(name) >= 0;
    }

    bool
    has_checkpoint(const std::vector<std::string> &names)
    {
      return std::any_of(names.begin(), names.end(),
                         [](const std::string &name) { return checkpoint_step(name) >= 0; });
    }

    /// Runs `work` on the root, with the file system's exceptions in our words.
    void
    manage(const Communicator &communicator, const std::function<void()> &work)
    {
      communicator.on_root([&] {
        try
          {
            work();
          }
        catch (const fs::filesystem_error &error)
          {
            throw Error("cannot write '" + error.path1().string() + "': " + error.code().message());
          }
      });
    }
  } // namespace

  std::string
  checkpoint_name(const long step)
  {
    return "checkpoint-" + padded(step, 8) + ".chk";
  }

  long
  checkpoint_step(const std::string &name)
  {
    static const std::regex pattern(R"(checkpoint-(\d{8,15})\.chk)");
    return number_in(name, pattern);
  }

  std::string
  frame_stem(const std::size_t index)
  {
    return "solution-" + padded(index, 5);
  }

  long
  frame_index(const std::string &name)
  {
    static const std::regex pattern(R"(solution-(\d{5,15})(\.pvtu|\.vtu|\.\d+\.vtu))");
    return number_in(name, pattern);
  }

  OutputDirectory::OutputDirectory(fs::path location, const Communicator &communicator)
    : communicator(communicator)
    , directory(std::move(location))
  {
    manage(communicator, [&] {
      fs::create_directories(directory);
      std::ifstream list(path(manifest_name));
      for (std::string name; std::getline(list, name);)
        if (is_output_name(name) && is_own(name))
          manifest.insert(name);
      write_manifest();
    });
    communicator.together([&] {
      if (access(directory.c_str(), W_OK) != 0)
        throw Error("rank " + std::to_string(communicator.rank) + " cannot write to '" +
                    directory.string() + "'; all ranks must share the output directory");
    });
  }

  /// The manifest is touched after each write, so a newer file has been edited or replaced since.
  bool
  OutputDirectory::is_own(const std::string &name) const
  {
    return fs::is_regular_file(fs::symlink_status(path(name))) &&
           fs::last_write_time(path(name)) <= fs::last_write_time(path(manifest_name));
  }

  void
  OutputDirectory::write_manifest() const
  {
    File file(path(manifest_name), File::Access::replace);
    file.write("# The files that Leeward wrote here. A new run deletes no others.\n" +
               join({manifest.begin(), manifest.end()}, "\n") + "\n");
    file.close();
  }

  void
  OutputDirectory::touch_manifest() const
  {
    utimensat(AT_FDCWD, path(manifest_name).c_str(), nullptr, 0);
  }

  void
  OutputDirectory::move_aside(const std::vector<std::string> &names, Log &log) const
  {
    fs::path shelter;
    for (int number = 1; shelter.empty() || fs::exists(shelter); ++number)
      shelter = path("earlier-run-" + std::to_string(number));
    fs::create_directory(shelter);
    for (const std::string &name : names)
      fs::rename(path(name), shelter / name);

    if (has_checkpoint(names))
      {
        fs::copy_file(path(manifest_name), shelter / manifest_name);
        log.warn("an earlier run left checkpoints; its files are now in '" + shelter.string() +
                 "', where --resume with --output-dir continues it");
      }
    else
      log.warn("moved " + counted(names.size(), "file") + " that Leeward did not write, such as " +
               names[0] + ", to '" + shelter.string() + "'");
  }

  void
  OutputDirectory::clear_earlier_run(Log &log)
  {
    manage(communicator, [&] {
      std::vector<std::string> names;
      for (const fs::directory_entry &entry : fs::directory_iterator(directory))
        if (is_output_name(entry.path().filename()))
          names.push_back(entry.path().filename());
      const bool keep_all = has_checkpoint(names);

      std::vector<std::string> kept;
      for (const std::string &name : names)
        if (keep_all || manifest.count(name) == 0)
          kept.push_back(name);
        else
          fs::remove(path(name));
      if (!kept.empty())
        move_aside(kept, log);
      manifest.clear();
      write_manifest();
    });
  }

  void
  OutputDirectory::announce(const std::vector<std::string> &names)
  {
    manage(communicator, [&] {
      File file(path(manifest_name), File::Access::append);
      for (const std::string &name : names)
        if (manifest.insert(name).second)
          file.write(name + "\n");
      file.close();
    });
  }

  void
  OutputDirectory::write_through_draft(const std::string                           &name,
                                       const std::function<void(const fs::path &)> &write)
  {
    const fs::path draft = path(draft_of(name));
    announce({draft_of(name), name});
    try
      {
        manage(communicator, [&] { File(draft, File::Access::replace).close(); });
        write(draft);
      }
    catch (const Error &)
      {
        std::error_code ignored;
        if (communicator.is_root())
          fs::remove(draft, ignored);
        throw;
      }
    manage(communicator, [&] {
      fs::rename(draft, path(name));
      touch_manifest();
    });
  }

  void
  OutputDirectory::write(const std::string &name, const std::string &contents)
  {
    write_through_draft(name, [&](const fs::path &draft) {
      communicator.on_root([&] {
        File file(draft, File::Access::update);
        file.write(contents);
        file.close();
      });
    });
  }

  void
  OutputDirectory::append(const std::string &name, const std::string &contents)
  {
    manage(communicator, [&] {
      File file(path(name), File::Access::append);
      file.write(contents);
      file.close();
      touch_manifest();
    });
  }

  bool
  OutputDirectory::insert_before_ending(const std::string &name,
                                        const std::string &text,
                                        const std::string &ending)
  {
    bool is_done = false;
    manage(communicator, [&] {
      if (!is_own(name) || fs::file_size(path(name)) < ending.size())
        return;
      const std::uintmax_t size            = fs::file_size(path(name));
      const auto           write_at_ending = [&](const std::string &contents) {
        File file(path(name), File::Access::update);
        file.seek(size - ending.size());
        file.write(contents);
        file.close();
      };
      try
        {
          write_at_ending(text + ending);
          is_done = true;
        }
      catch (const Error &)
        {
          fs::resize_file(path(name), size);
          write_at_ending(ending);
        }
      touch_manifest();
    });
    return communicator.any(is_done);
  }

  void
  OutputDirectory::remove_if(const std::function<bool(const std::string &)> &is_obsolete)
  {
    manage(communicator, [&] {
      for (auto name = manifest.begin(); name != manifest.end();)
        if (is_obsolete(*name))
          {
            fs::remove(path(*name));
            name = manifest.erase(name);
          }
        else
          ++name;
      write_manifest();
    });
  }
} // namespace leeward
