#include "daemons/common/config/config.h"
#include "daemons/waymark/commands.h"

namespace waymark::cli {
namespace {

int check(const Arguments& arguments) {
    const std::string path = arguments.value("file").value_or(std::string(default_config_path));
    const config::Loaded loaded = config::load_local_file(path);
    for (const std::string& line : loaded.problems.lines()) fmt::print(stderr, "{}\n", line);
    if (!loaded.config) return 1;
    fmt::print("{} is valid\n", printable(path));
    return 0;
}

}  // namespace

void add_check(Commands& commands) {
    commands.push_back({"check",
                        "Validate a configuration file",
                        {{Parameter::Kind::optional, "file",
                          fmt::format("The file (default {})", default_config_path), "FILE"}},
                        check});
}

}  // namespace waymark::cli
