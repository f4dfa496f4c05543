# Counts clicks in its session. Once started, it answers when the file "go" appears, and then writes "answered".
library(shiny)
file <- function(name) file.path(Sys.getenv("SIGNALS"), name)

ui <- fluidPage(actionButton("add", "Add one"), actionButton("start", "Start"), textOutput("clicks"), textOutput("answer"))

server <- function(input, output, session) {
  state <- reactiveValues(clicks = 0, answer = "")
  observeEvent(input$add, state$clicks <- state$clicks + 1)
  output$clicks <- renderText(paste("Clicks:", state$clicks))
  output$answer <- renderText(state$answer)
  observeEvent(input$start, {
    file.create(file("started"))
    while (!file.exists(file("go"))) Sys.sleep(0.05)
    state$answer <- paste("Answer:", readLines(file("go")))
    session$onFlushed(function() file.create(file("answered")))
  })
}

shinyApp(ui, server)
